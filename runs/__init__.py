"""The Mesa model, the ways to run it, and the results and reports of a run."""
