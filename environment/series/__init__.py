"""Series from files: bytes, a table of text cells, stamps, numbers and units."""
