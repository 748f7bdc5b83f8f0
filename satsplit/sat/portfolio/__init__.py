"""The algorithm portfolio, which interleaves the counting methods on one component and chooses one of them."""
