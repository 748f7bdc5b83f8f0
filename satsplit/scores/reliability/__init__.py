"""What a reliability engineer needs besides the probability: systems, design points and importance factors.

`system.py` combines the margins of a series or parallel system into one score, before any pilot runs.
`design_points.py` starts the search for the likeliest point of each mode of the event. After the replicates,
`details.py` puts the findings into the result, with the shares and factors that `mode_shares.py` reads from the
samples. `docs/reliability.md` describes them for users.
"""
