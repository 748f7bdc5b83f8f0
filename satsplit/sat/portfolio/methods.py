"""The table of counting methods. A new method needs a class in `sat/methods/` and one entry here.

The portfolio runs several methods by turns on one component. The planner runs the portfolio in phases, and chooses for
each phase a kind that suits the component. Each entry of `METHODS` lists the kinds of phase in which its method takes
part, with the method's share of the work in each. Only the ratios of the shares matter.

===============  =========================================================================================
Kind of phase    When the planner runs it
===============  =========================================================================================
``exact``        Briefly on every component, before simplification and again after it
``elimination``  On a component without a projection, before simplification and again after it
``diagram``      Before simplification, on a circuit or a component with a projection
``frontier``     On a component with linear constraints, to count it exactly
``linear``       On a component with linear constraints, before they are encoded as clauses
``graphical``    On a graphical model that is too wide to eliminate, or has a first-order transition
``random``       On a component that looks like a random formula
``grouped``      On a component whose variables are nearly all in exactly-one groups
``small``        Before simplification, on a small component that does not look random
``large``        Before simplification, on a large one
``rare``         On a weighted component, for the models that contain none of its cut sets
``projected``    After simplification, on a component with a projection
``weighted``     In place of that, if the projection variables have unequal weights
``structured``   After simplification, on any other component
===============  =========================================================================================
"""

from collections.abc import Mapping
from importlib import import_module

from satsplit.sat.methods.protocol import Method
from satsplit.structs import struct


@struct
class MethodEntry:
    """One counting method, and how much of the portfolio's work it gets."""

    # The method's name in results and in the log.
    name: str
    # The method's subclass of `Method`, or its location as "module:class". The string form delays the import until the
    # method is needed, since imports take most of the time of an easy count.
    implementation: str | type[Method]
    # The method's share of the work, for each kind of phase in which it takes part.
    shares: Mapping[str, float]
    # The fraction of the leader's cost that this method may spend, so that a losing method adds little to the run. The
    # leader is the method whose estimator would be chosen now, and its cost is its work so far plus that of its
    # replicates. `_work_allowed` in `portfolio.py` lowers the limit if those replicates are expensive, and raises it if
    # this method expects to have the exact count soon.
    patience: float = 0.1
    # The values of the user's keyword `method`, besides "auto", that allow this method to run.
    allowed_under: tuple[str, ...] = ()

    def load(self) -> type[Method]:
        """Return the method's class, and import it if need be."""
        if not isinstance(self.implementation, str):
            return self.implementation
        module, _, name = self.implementation.partition(":")
        return getattr(import_module(module), name)


# The order breaks ties: if two methods have an equal claim to the next time slice, the earlier one gets it.
# A phase of the kind "exact" may be a single slice long, and then ends as soon as the method with the largest share,
# "search", has run. So another method that is to run in such a phase must come before "search", with a smaller share.
METHODS = [
    MethodEntry(
        "truth table",
        "satsplit.sat.methods.exact.truth_table:TruthTable",
        shares={"exact": 0.5},
        allowed_under=("exact",),
    ),
    # "search" is the exact counter by backtracking search. An exact count is worth more than an estimate, so this
    # method has the largest share in the phases "exact" and "structured", where it is likely to finish.
    MethodEntry(
        "search",
        "satsplit.sat.methods.exact.search:SearchCounter",
        shares={
            "exact": 1.0,
            "random": 0.12,
            "grouped": 0.3,
            "small": 0.12,
            "large": 0.12,
            "rare": 0.15,
            "structured": 1.0,
            "projected": 0.15,
            "weighted": 0.3,
        },
        patience=0.15,
        allowed_under=("exact",),
    ),
    # Backtracking soon knows what it will cost, and its share grows if that is little. Under a projection its first
    # predictions are far too high, but it then takes only formulas that suit it, and so starts with a full share.
    MethodEntry(
        "backtracking",
        "satsplit.sat.methods.exact.backtracking:Backtracking",
        shares={
            "random": 0.05,
            "grouped": 0.1,
            "small": 0.05,
            "large": 0.02,
            "structured": 0.05,
            "projected": 1.0,
            "weighted": 1.0,
        },
        patience=0.15,
        allowed_under=("exact",),
    ),
    # Elimination knows its cost beforehand. In the phase "structured" it therefore waits until the search has spent
    # about that much, and then finishes in one slice.
    MethodEntry(
        "elimination",
        "satsplit.sat.methods.elimination.exact:Elimination",
        shares={"elimination": 1.0, "structured": 0.9},
        patience=0.5,
        allowed_under=("exact",),
    ),
    MethodEntry(
        "frontier",
        "satsplit.sat.methods.frontier.method:FrontierSearch",
        shares={"frontier": 1.0},
        allowed_under=("exact",),
    ),
    # A decision diagram has its main try in a phase of its own. Its share of the projected phase is for the formulas
    # that simplification has made easier.
    MethodEntry(
        "diagram",
        "satsplit.sat.methods.diagram.method:DecisionDiagram",
        shares={"diagram": 1.0, "projected": 0.1, "weighted": 0.1},
        allowed_under=("exact",),
    ),
    # Enumeration has a large share under a projection, since projected formulas often have few models. The models that
    # it lists also give hashing a lower bound from which to start.
    MethodEntry(
        "enumeration",
        "satsplit.sat.methods.exact.enumeration:Enumeration",
        shares={"random": 0.03, "grouped": 0.1, "structured": 0.2, "projected": 1.0, "weighted": 1.0},
        patience=0.3,
        allowed_under=("exact", "hashing"),
    ),
    # Hashing counts the models that satisfy some random XORs, and scales that count up. Unlike splitting, it climbs no
    # score that could lead it away from some of the models, and it handles a projection at no extra cost. Its drawback
    # is that a SAT solver must list the models that satisfy the XORs one by one.
    MethodEntry(
        "hashing",
        "satsplit.sat.methods.hashing.method:Hashing",
        shares={"random": 0.03, "grouped": 0.1, "structured": 0.25, "projected": 1.0, "weighted": 0.8},
        allowed_under=("hashing",),
    ),
    # Guided splitting builds assignments one variable at a time, as in a sampled breadth-first DPLL search. It is the
    # costliest estimator for a given variance, and so gets small shares, but it applies to almost any formula. It is at
    # its best on exactly-one groups, each of which it decides in one step.
    MethodEntry(
        "guided",
        "satsplit.sat.methods.guided.method:Guided",
        shares={"random": 0.02, "grouped": 1.0, "structured": 0.2, "projected": 0.1, "weighted": 0.4},
    ),
    # "gates" treats the formula as a circuit. It has the main share on a large formula before simplification, because
    # such a formula is most often a circuit, and simplification would make its gates harder to recognise.
    MethodEntry(
        "gates",
        "satsplit.sat.methods.gates.method:Gates",
        shares={"large": 1.0, "structured": 0.6},
    ),
    # The sequential estimator is far the quickest on tables, graphs and knapsacks, in which no two constraints share
    # more than one variable. Annealing takes the other formulas, and those in which an early choice leads to a late
    # dead end.
    MethodEntry("sequential", "satsplit.sat.methods.sequential.method:Sequential", shares={"linear": 1.0}),
    # Gibbs splitting is quick wherever flipping one variable at a time mixes well. Its first pilot is cheap on the
    # small formulas where it beats annealing, so a little patience is enough, and spares a large one that pilot.
    MethodEntry(
        "gibbs",
        "satsplit.sat.methods.gibbs.method:Gibbs",
        shares={"random": 0.6, "grouped": 0.3, "small": 1.0, "structured": 0.6},
        patience=0.07,
    ),
    # Annealing uses the same single flips, but crosses many levels in one sweep, and sees through the weighted gates of
    # a graphical model. It overtakes Gibbs splitting on random formulas from a few hundred variables.
    MethodEntry(
        "annealing",
        "satsplit.sat.methods.annealing.method:Annealing",
        shares={"graphical": 1.0, "random": 1.0, "grouped": 0.9, "small": 1.0, "structured": 0.4, "linear": 1.0},
    ),
    # Tempering starts with equal weights for each variable's two literals, and changes them gradually to the true
    # weights. Its particles are models throughout, and climb no score. So it suits weighted formulas whose models need
    # rare literals, which a score such as the number of satisfied clauses may lead away from.
    MethodEntry(
        "tempering",
        "satsplit.sat.methods.tempering.method:Tempering",
        shares={"rare": 1.0, "structured": 0.3, "weighted": 0.4},
    ),
]
