"""From meter readings to bills: tariffs, the ledger, and the community's account."""
