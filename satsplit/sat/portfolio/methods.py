"""The table of counting methods. A new method needs a class in `sat/methods/` and one entry here.

The planner runs the portfolio in phases, and each phase is of a kind that suits the formula at hand. An entry lists the
kinds of phase in which its method takes part, with its share of the work in each. Only the ratios of the shares matter.

==============  =========================================================================================
Kind of phase   When the planner runs it
==============  =========================================================================================
``exact``       Briefly on every component, before simplification and again after it
``random``      On a component that looks like a random formula
``small``       Before simplification, on a small component that does not look random
``large``       Before simplification, on a large one
``rare``        On a weighted component, for the models that contain none of its cut sets
``projected``   After simplification, on a component with a projection
``structured``  After simplification, on any other component
==============  =========================================================================================
"""

from collections.abc import Mapping
from dataclasses import dataclass
from importlib import import_module

from satsplit.sat.methods.protocol import Method


@dataclass(frozen=True, eq=False)
class MethodEntry:
    """One counting method, and how much of the portfolio's work it gets."""

    # The method's name in results and in the log.
    name: str
    # Its subclass of `Method`, or "module:class". An easy count is mostly start-up, and so imports only what it runs.
    implementation: str | type[Method]
    # Its share of the work in each kind of phase in which it takes part.
    shares: Mapping[str, float]
    # Once another method has a tuned estimator, this one goes on until it has spent this share of that one's cost.
    patience: float = 0.1
    # The values of the user's keyword `method`, besides "auto", under which it may run.
    allowed_under: tuple[str, ...] = ()

    def load(self) -> type[Method]:
        """Return the method's class, and import it if need be."""
        if not isinstance(self.implementation, str):
            return self.implementation
        module, _, name = self.implementation.partition(":")
        return getattr(import_module(module), name)


# When two methods are equally due, the earlier one runs first.
METHODS = [
    MethodEntry(
        "truth table",
        "satsplit.sat.methods.exact.truth_table:TruthTable",
        shares={"exact": 0.5},
        allowed_under=("exact",),
    ),
    # An exact count is worth more than an estimate, so search has the largest share wherever it is likely to finish.
    MethodEntry(
        "search",
        "satsplit.sat.methods.exact.search:SearchCounter",
        shares={
            "exact": 1.0,
            "random": 0.12,
            "small": 0.12,
            "large": 0.12,
            "rare": 0.15,
            "structured": 1.0,
            "projected": 0.15,
        },
        patience=0.15,
        allowed_under=("exact",),
    ),
    # Projected formulas often have few models. Enumeration also gives hashing the bound from which it starts.
    MethodEntry(
        "enumeration",
        "satsplit.sat.methods.exact.enumeration:Enumeration",
        shares={"random": 0.03, "structured": 0.2, "projected": 1.0},
        patience=0.3,
        allowed_under=("exact", "hashing"),
    ),
    # Hashing cannot be misled by a score and takes a projection at no extra cost, but each cell needs a solver.
    MethodEntry(
        "hashing",
        "satsplit.sat.methods.hashing.method:Hashing",
        shares={"random": 0.03, "structured": 0.25, "projected": 1.0},
        allowed_under=("hashing",),
    ),
    # Guided splitting is the costliest estimator for a given variance, but the only one that takes any formula.
    MethodEntry(
        "guided",
        "satsplit.sat.methods.guided.method:Guided",
        shares={"random": 0.02, "structured": 0.2, "projected": 0.1},
    ),
    # A large formula is most often a circuit, whose gates simplification would make harder to recognise.
    MethodEntry(
        "gates",
        "satsplit.sat.methods.gates.method:Gates",
        shares={"large": 1.0, "structured": 0.6},
    ),
    # Gibbs splitting is the quickest estimator wherever single flips mix, as they do on random formulas.
    MethodEntry(
        "gibbs",
        "satsplit.sat.methods.gibbs.method:Gibbs",
        shares={"random": 1.0, "small": 1.0, "structured": 0.6},
    ),
    # Tempering moves among the models and follows their weights, so rare literals do not mislead it.
    MethodEntry(
        "tempering",
        "satsplit.sat.methods.tempering.method:Tempering",
        shares={"rare": 1.0, "structured": 0.3, "projected": 0.3},
    ),
]
