"""Loads that can wait. Each is a store that must be filled while it is plugged in."""
