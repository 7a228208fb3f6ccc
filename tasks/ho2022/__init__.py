"""Ho, Morin, Paarsch and Huynh (2022): consumer credit in the pandemic."""
