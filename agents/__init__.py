"""The Mesa agents, and the shared arrays in which like agents are computed."""
