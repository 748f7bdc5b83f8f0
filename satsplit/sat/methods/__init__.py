"""The ways to count a component. Each folder stands alone, and `policy.METHODS` has a row for each method."""
