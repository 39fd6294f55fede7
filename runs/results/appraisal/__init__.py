"""What an investment returns, and how fairly the gains are spread."""
