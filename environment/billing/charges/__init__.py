"""The lines of a bill. Each bills readings, and tells prices and plans its cost."""
