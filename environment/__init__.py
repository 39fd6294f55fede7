"""Time, weather, loads, storage, tariffs and sharing rules, without any use of Mesa."""
