"""Prefect deployments, and the life cycle of the local server."""
