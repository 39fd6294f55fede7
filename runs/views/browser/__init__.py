"""The browser view of a run, which is built on Solara."""
