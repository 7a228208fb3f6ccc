"""One module per flow, which only wires steps."""
