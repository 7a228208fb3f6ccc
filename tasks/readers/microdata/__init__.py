"""Streams files of persons or accounts that are larger than memory."""
