"""Importance sampling and the probe for discrete inputs, alone or among continuous ones.

In standard normal space a rare value of a discrete input is a thin slab, and a score that counts such values has no
useful gradient. So the density and the probe here work on the discrete values themselves. These terms are used
throughout:

- An input's *usual value* is its likeliest, and any other value is a *fault*, whatever it stands for.
- A *hit* is a state in the event.
- A *minimal cut set*, or just *cut set*, is a set of faults that brings the event about, and from which no fault can be
  removed. It plays the part that a design point plays for continuous inputs.
- A *stratum* is the set of all the states with one number of faults.
- A *tilted* distribution is one in which the inputs are still independent, but the faults have other rates. It is
  *uniformly* tilted if the odds of all the faults are multiplied by one common factor.
- The *normals* of a state are the standard normals behind its continuous inputs. There may be none.

Start with `pilot.py`, which alternates between the probe (`probe.py`) and rounds of the cross-entropy method
(`tuner.py`). `mixture.py` has the density. `annealing.py` is the last resort for events that no such density covers.
"""
