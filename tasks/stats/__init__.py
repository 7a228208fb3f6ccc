"""Stata conventions, regressions, smoothers, resampling and inequality."""
