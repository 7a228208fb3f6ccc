"""Someone else's package: surveys it, runs its scripts, and compares their outputs."""
