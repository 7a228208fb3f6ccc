"""The 2021 edition's comparison with five other countries."""
