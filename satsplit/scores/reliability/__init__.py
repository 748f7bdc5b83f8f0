"""What a reliability engineer needs besides the probability: systems, design points and importance factors.

`system.py` combines the margins (limit states) of a series or parallel system into one score, before any pilot runs.
`design_points.py` starts the search for the likeliest point of each mode of the event. After the replicates,
`mode_shares.py` estimates each mode's share of the probability and each input's importance factor, and `details.py`
puts all of these into the result. `docs/reliability.md` describes them for users.
"""
