"""Shipped studies beside their papers.

A study NAME needs three files: NAME.csv with the paper's figures, NAME.py with a
`STUDY` (see study.py), and docs/NAME.md with a pair of marks for each table (page.py).
"""
