"""The tables of a scenario file, one pydantic model each."""
