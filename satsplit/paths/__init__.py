"""Markov processes for `satsplit.hitting_probability`: the protocol `Process`, and five processes that follow it.

The rest of the package is private, and estimates the probability that a path of a process reaches a threshold before it
stops. Start reading at `hitting.py`, the entry point, and `plan.py`, which chooses the estimator. Multilevel splitting
is in `models.py` and `segments.py`, and the weighted ensemble is in `ensemble/`.
"""

from satsplit.paths.avoiding import SelfAvoidingWalk
from satsplit.paths.brownian import BrownianMotion
from satsplit.paths.diffusion import Diffusion
from satsplit.paths.jumps import JumpProcess
from satsplit.paths.process import Process
from satsplit.paths.queue import BirthDeathQueue

__all__ = ["BirthDeathQueue", "BrownianMotion", "Diffusion", "JumpProcess", "Process", "SelfAvoidingWalk"]
