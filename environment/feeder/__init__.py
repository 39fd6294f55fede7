"""The low-voltage feeder: its graph, and the power that flows in it."""
