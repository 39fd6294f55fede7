"""Tariffs: their periods and prices in time, what meters read, and the bills."""
