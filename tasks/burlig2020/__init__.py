"""Burlig, Sudarshan and Schlauch (2020, 2021): travel bans and COVID-19."""
