"""Answers that take many runs of the engine."""
