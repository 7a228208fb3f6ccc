"""Cache keys: what counts as the same code, settings and libraries."""
