"""What makes, uses or stores energy behind a meter."""
