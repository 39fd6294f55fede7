"""Series from files, through one pipeline.

bytes -> `Sheet`s of text cells (containers) -> `Layout`s, which say what the columns
mean (formats) -> `Readings` in true time and common units -> a joined `Series` -> its
gaps filled -> laid on the scenario's calendar (`SeriesFile`).
"""
