"""Fit the synthetic loads to published profiles and measured homes, and report the fit.

    python -m benchmarks.loads fit FOLDER       # rewrites the two presets
    python -m benchmarks.loads report FOLDER    # rewrites the tables of docs/loads.md

FOLDER holds the public data, which may not be redistributed. `published.py` and
`london.py` name its files, and docs/loads.md names their sources.
"""
