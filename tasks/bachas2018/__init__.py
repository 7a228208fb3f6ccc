"""Bachas, Gertler, Higgins and Seira (2018): debit cards and travel distance."""
