"""What a sweep says: which numbers move under which assumptions."""
