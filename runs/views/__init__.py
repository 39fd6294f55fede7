"""Ways to look at results: the report, figures, the terminal and the browser."""
