"""Doing many runs at once: on this machine with joblib, or on a cluster with Dask."""
