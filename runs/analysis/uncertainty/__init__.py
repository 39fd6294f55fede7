"""How sure the returns are: many futures of one design."""
