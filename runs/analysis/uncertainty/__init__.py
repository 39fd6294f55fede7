"""The uncertainty of one design's returns, from runs with randomly drawn inputs."""
