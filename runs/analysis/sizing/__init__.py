"""What to build: the sizes of PV and batteries."""
