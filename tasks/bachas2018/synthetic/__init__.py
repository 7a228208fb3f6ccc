"""The demo, and the generators of its synthetic inputs."""
