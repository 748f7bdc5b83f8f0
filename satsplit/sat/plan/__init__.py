"""From a formula to a plan: a tree of exact numbers, estimates, products and sums."""
