"""What a run leaves: its tables, and the folder that they are saved in."""
