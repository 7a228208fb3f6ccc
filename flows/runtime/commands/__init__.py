"""What the commands other than a plain run do."""
