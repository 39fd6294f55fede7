"""The physics of PV and batteries, as functions on arrays."""
