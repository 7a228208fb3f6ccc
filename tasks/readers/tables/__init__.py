"""Reads tables of any format, with one set of rules for their cells."""
