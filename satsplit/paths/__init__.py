"""Markov processes as a model: the protocol that `hitting_probability` asks for, and processes that follow it."""

from satsplit.paths.avoiding import SelfAvoidingWalk
from satsplit.paths.brownian import BrownianMotion
from satsplit.paths.diffusion import Diffusion
from satsplit.paths.jumps import JumpProcess
from satsplit.paths.process import Process
from satsplit.paths.queue import BirthDeathQueue

__all__ = ["BirthDeathQueue", "BrownianMotion", "Diffusion", "JumpProcess", "Process", "SelfAvoidingWalk"]
