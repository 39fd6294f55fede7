"""Commonwatt: an agent-based simulator of renewable energy communities."""
