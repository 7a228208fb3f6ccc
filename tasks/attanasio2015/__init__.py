"""Attanasio et al. (2015): the Mongolia microfinance trial."""
