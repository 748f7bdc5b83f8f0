"""The weighted ensemble (Huber and Kim, 1996), for processes on which splitting at levels misses part of the event.

Splitting at levels of the score fails in two ways. It cannot find a rare jump that is made in one step, and it seldom
follows a detour that scores low at first. In a weighted ensemble every path has a weight, and after each step it is
split or thinned until its weight is near a target that depends on its state. The weight that reaches the threshold is
an unbiased estimate, whatever the target weights are. The modules use these terms:

- A *target weight* is the weight towards which the paths in a bin are split or thinned. To *thin* a path is to remove
  it at random, and to raise its weight to compensate if it survives (Russian roulette).
- A *coordinate* is one of the numbers in a state, and a *band* is a range of the score or of a coordinate.
- A *grid* divides the states into *bins*, by the bands of the score and of a few coordinates (`bins.py`).
- The *committor* of a bin is the probability that a path in it goes on to reach the threshold (`committor.py`).
- A *plain step* is an ordinary step of the process. An *importance step* takes its random numbers from a distribution
  with heavier tails, the *proposal*, and multiplies the path's weight by their likelihood ratio. It finds jumps that
  are too rare for plain steps (`dynamics.py`).

Start with `probe.py`, which runs the pilots, and `evolution.py`, which is the ensemble's loop over time.
"""
