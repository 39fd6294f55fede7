"""Synthetic electricity use of homes and other buildings, for members with no meter."""
