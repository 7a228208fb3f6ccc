"""One module or package per flow, which only wires steps."""
