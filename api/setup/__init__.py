"""The commands that turn a user's own files into a scenario, such as `init`."""
