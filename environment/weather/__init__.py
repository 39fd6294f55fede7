"""A year of hourly weather, read from a file or made from monthly means."""
