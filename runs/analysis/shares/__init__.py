"""Dividing the community's saving among its members."""
