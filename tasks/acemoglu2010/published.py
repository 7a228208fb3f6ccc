"""What is known of the paper's results: none of its numbers."""

REMARK = (
    "The paper's tables were not seen, and much of the method is assumed: the price conversion, "
    "the weights, the Mincer design, the road measure and the layouts. These results are not "
    "known to match the published ones."
)
