"""File formats. Each is a function that returns a `Sheet`'s layouts if it fits."""
