"""How members turn what they know into offers."""
