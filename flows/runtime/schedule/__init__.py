"""Which jobs are due: the walk, the binding of arguments, keys, and a worker's attempt."""
