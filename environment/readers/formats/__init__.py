"""The formats. Each is a function from a `Sheet` to `Layout`s, empty if not its own."""
