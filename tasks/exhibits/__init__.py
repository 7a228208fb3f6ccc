"""What a paper uses to make a table or a figure."""
