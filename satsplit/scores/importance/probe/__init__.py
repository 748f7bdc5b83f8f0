"""The probe in standard normal space, which looks for the parts of the event that the score leads away from.

Splitting and the cross-entropy method both find only the modes that the score leads to. The probe does not start by
climbing the score. It draws *widened normals*, whose standard deviations are so large that many draws land in the
event, in every direction. From hits that lie away from all the known modes, local searches move to the likeliest parts
of the hits' regions. A region becomes a mode of the density, unless it is negligible or already covered. A small region
is seldom hit, so the probe also climbs from misses whose scores are higher than the known modes can account for.

Start with `search.py`, which decides what to follow and when to stop. `locator.py` turns hits into regions with the
algorithms of `local.py`, and `steps.py` makes all the calls of the score.
"""
