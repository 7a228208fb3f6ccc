"""Runs other people's scripts."""
