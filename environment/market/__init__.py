"""Offers, trades, and the ways in which energy changes hands."""
