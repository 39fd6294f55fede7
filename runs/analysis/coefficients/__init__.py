"""Optimised allocation coefficients, and the file in which Spain wants them."""
