"""A community over the years: who is in it, who owns what, and what is bought."""
