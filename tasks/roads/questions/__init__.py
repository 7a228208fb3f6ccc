"""Further questions: the k nearest, the count within reach, given pairs and the matrix."""
