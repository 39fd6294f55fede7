"""The results of a run: its tables, and the folder that they are saved in."""
