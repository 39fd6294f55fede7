"""Shipped studies beside their papers.

A study NAME needs NAME.csv with the paper's figures, NAME.py with a `STUDY` (study.py),
a pair of marks NAME in docs/validation.md, and in docs/NAME.md a pair for `score` and
for each of its own tables (page.py).
"""
