"""What households do between one year and the next: join, leave and buy."""
