"""Importance sampling for continuous inputs, and the probe that looks for the parts of the event that splitting misses.

Every replicate of splitting climbs all the way to the event again. Once the adaptive pilot has reached the event, it is
usually far cheaper to fit a density to the event, and to draw the replicates from that density. The importance pilot
fits the density by rounds of the cross-entropy method, and runs the probe between the rounds. The density is fixed
before the replicates start, so their estimates are unbiased.

The work is done in standard normal space, where the inputs are independent standard normals. These terms are used
throughout:

- A *hit* is a point in the event, and a *miss* is a point outside it.
- A draw's *weight* is the inputs' own density at that point, divided by the density from which it was drawn.
- A *mode* is a separate part of the event, or the Gaussian that is fitted to that part.
- A *design point* is a point of the event that is locally nearest to the origin, and so the likeliest of its mode.
- The event's *distance* is sqrt(-2 log p), which is about how far from the origin an event of probability p lies.

Start with `normal_pilot.py`, which directs the rounds and the probe. `tuner.py` fits the density, `probe/` searches for
modes, and `plan.py` sizes the replicates. The package `scores.discrete` does the same job for discrete inputs, and
builds on `pilot.py`, `rounds.py`, `multiple.py` and `model.py`.
"""
