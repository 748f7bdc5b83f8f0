"""The weighted ensemble (Huber and Kim, 1996): it probes a process, and makes the estimate where levels would mislead.

Splitting at levels of the score fails in two ways. It cannot find a jump that is made in one step, and it seldom
follows a way to the threshold that scores low at first. Here every path has a weight. Paths are split and thinned by
the cell of the state space that they are in, and some steps are also taken with draws from far in their tails.
"""
