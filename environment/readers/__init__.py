"""Readers of series from files, which all pass through the same steps.

A file is opened into `Sheet`s of text cells. Its format gives `Layout`s, which say what
the columns mean. The values become `Readings` in UTC and common units, and are joined
into a `Series`. `SeriesFile` fills its gaps and fits it to the scenario's calendar.
"""
