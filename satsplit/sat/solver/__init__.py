"""SAT solvers, behind an interface that has a budget and hears the time limit."""
