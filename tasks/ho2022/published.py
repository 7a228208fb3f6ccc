"""What is known of the paper's results: its finding in words, and none of its numbers."""

REMARK = (
    "No number printed in this paper ships with replikit, so no cell is compared with it, and no "
    "number here is the paper's. Its finding is that in 2020 the distributions of card and HELOC "
    "balances moved sharply to the left: positive deviations in low states, negative in high ones."
)
