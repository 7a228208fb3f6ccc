"""Reads a package without running it: its scripts, their order, its outputs, what will hinder."""
