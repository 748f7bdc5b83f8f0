"""Counts a circuit or a projection exactly, by building its binary decision diagram (Bryant, 1986).

A fault tree is too wide for elimination, and the search does poorly on it, because each gate is a variable that can
take either value. A diagram is over the inputs alone, and merges all the partial assignments that leave the same
function, whatever the gates' values. It serves a projection for the same reason.

`programs.py` chooses the orders of the variables and the steps by which the diagram is built, `diagram.hpp` is the
kernel, and `method.py` gives it time slices.
"""
