"""The Mesa model, and what is made of a run: appraisal, results and report."""
