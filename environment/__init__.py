"""The world, free of Mesa: time, weather, loads, storage, tariffs and rules."""
