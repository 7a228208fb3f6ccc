"""Builds the analysis variables from the survey's files."""
