"""Tables, figures, the report, and the comparison with published numbers."""
