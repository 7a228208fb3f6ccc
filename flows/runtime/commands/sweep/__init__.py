"""Runs a flow under other assumptions: one plan holds all the variants, and one run does it."""
