"""Shipped studies, run over many seeds.

An experiment is a module with `measure(seed)`, which gives a table, and `passages` and
`figure`, which take all seeds' tables as one. Its page is marked as for validation.
"""
