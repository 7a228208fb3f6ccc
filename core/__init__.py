"""What every layer shares: errors, settings, and the vocabulary of steps and flows."""
