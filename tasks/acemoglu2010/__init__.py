"""Acemoglu and Dell (2010): inequality between and within countries."""
