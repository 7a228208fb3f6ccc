"""Sets a regenerated table or figure beside the shipped one, and beside the paper."""
