"""The browser view. Only `page`, `app` and `server` know of Solara."""
