"""A score and its inputs, as the engine sees them: the event is always `score >= level`."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np
from numpy.typing import NDArray

from satsplit.errors import InputError
from satsplit.results.names import shown
from satsplit.scores.calls.evaluation import Score, without_value
from satsplit.scores.inputs.inputs import Inputs
from satsplit.scores.inputs.samplers import checked_states
from satsplit.scores.moves.guide import Guide
from satsplit.scores.moves.markov import CrankNicolson, Gibbs, Move, States
from satsplit.splitting.context import Context
from satsplit.splitting.model import Draws, Model
from satsplit.splitting.population import Floats, Population, join, own_copy, require_like
from satsplit.splitting.stage import Stage

REDRAWS = 200
ALL_FAILED = 20


@dataclass(frozen=True, eq=False)
class ScoreModel(Model):
    score: Score
    inputs: Inputs
    sign: float = 1.0  # -1 turns a lower tail into an upper one
    moves: Mapping[float, Move] = field(default_factory=dict)  # by floor, in place of the inputs' own
    on_error: str = "raise"
    balance: Callable[[Floats], Floats] | None = None  # makes one score of a system's margins
    trial_size: int = 0  # the number of inputs that are scored to check a worker's copy
    widened: bool = False  # whether half of the trial's inputs lie far out in the tails

    @property
    def exact(self) -> bool:
        return self.inputs.conditional is not None

    @property
    def first_step(self) -> float | None:
        return self.inputs.move.step_size if self.inputs.move else None

    @property
    def largest_step(self) -> float:
        return self.inputs.move.largest_step if self.inputs.move else 0.0

    def check_particles(self, population: Population) -> None:
        require_like(population.states, self.inputs.example)
        self.inputs.space.check(population.states)

    def trial(self, threshold: float) -> Callable[["ScoreModel"], Floats]:
        return partial(_trial_answers, self.inputs.trial_states(self.trial_size, self.widened))

    def sample(self, count: int, stage: Stage, context: Context) -> Population:
        def piece(rows: slice) -> Population:
            states = self.inputs.sample(len(range(count)[rows]), context.rng)
            return Population(states, self.scores(states, context, from_law=True))

        return self._in_pieces(count, piece, context)

    def _in_pieces(self, count: int, work: Callable[[slice], Population], context: Context) -> Population:
        """Join what the work gives for each piece of so many states. The run may stop between two."""
        if count <= (size := self.inputs.piece):
            return work(slice(None))
        parts = []
        for start in range(0, count, size):
            context.check()
            parts.append(work(slice(start, start + size)))
        return join(parts)

    def move(self, parents: Population, stage: Stage, context: Context) -> Population:
        return self.move_above(parents, stage.floor, stage, context)

    def stream(self, pool: Population | None, stage: Stage, context: Context) -> Callable[[int], Draws]:
        draw = super().stream(pool, stage, context)
        return lambda count: draw(min(count, self.inputs.capacity))

    def move_above(self, parents: Population, floors: Floats | float, stage: Stage, context: Context) -> Population:
        """`move`, with a floor of its own for each particle."""
        if not len(parents):
            return parents

        def piece(rows: slice) -> Population:
            moved, own_floors = parents.take(rows), floors[rows] if isinstance(floors, np.ndarray) else floors
            if self.exact:
                return self._draw_above(np.broadcast_to(own_floors, len(moved)), context)
            for _ in range(stage.sweeps):
                moved = self._sweep(moved, own_floors, stage, context)
            return moved

        return self._in_pieces(len(parents), piece, context)

    def _sweep(self, parents: Population, floors: Floats | float, stage: Stage, context: Context) -> Population:
        move = self.moves.get(stage.floor, self.inputs.move)
        if move is None:
            raise InputError("your own sampler needs a move (move=) or an exact conditional sampler (conditional=)")
        if isinstance(move, Guide) and stage.rule == "chains":
            # A share of a fixed number of states is unbiased even if they depend on each other. Walks are not.
            move = replace(move, stratified=True)
        states = parents.states
        if type(move) in (CrankNicolson, Guide, Gibbs) or self.inputs.default_move:
            proposals = move.propose(states, stage.step_size, context.rng)
        else:
            # A user's code may change its argument, the objects in it too, and may hand back the same array each time.
            proposals = np.array(move.propose(own_copy(states), stage.step_size, context.rng))
        if proposals.shape != states.shape:
            raise InputError(f"the move returned shape {proposals.shape} for states of shape {states.shape}")
        if isinstance(move, CrankNicolson):
            scores = self.scores(proposals, context)
            accepted = scores >= floors
        else:
            # A proposal that changes nothing costs no call.
            changed = changed_rows(proposals, states)
            scores, rows = parents.scores.copy(), changed.nonzero()[0]
            scores[rows] = self.scores(proposals.take(rows, axis=0), context)
            accepted = (scores >= floors) & changed if move.may_refuse else scores >= floors
        refused = (~accepted).nonzero()[0]
        context.note_moves(len(states), len(states) - len(refused))
        proposals[refused], scores[refused] = states.take(refused, axis=0), parents.scores[refused]
        return Population(proposals, scores)

    def _draw_above(self, floors: Floats, context: Context) -> Population:
        drawn = self._draw_near(floors, context)
        # A sampler may round a draw, or a level just above a tie, down. Drawing again keeps the law exact.
        for _ in range(REDRAWS):
            short = np.flatnonzero(drawn.scores < floors)
            if not len(short):
                return drawn
            again = self._draw_near(floors[short], context)
            drawn.states[short], drawn.scores[short] = again.states, again.scores
        score, level = self.sign * again.scores[0], self.sign * floors[short[0]]
        raise InputError(f"the conditional sampler keeps falling short of its level: it gave {score} for {level}")

    def _draw_near(self, floors: Floats, context: Context) -> Population:
        assert self.inputs.conditional is not None
        drawn = self.inputs.conditional(self.sign * floors, context.rng)
        states = checked_states(drawn, len(floors), "the conditional sampler")
        return Population(states, self.scores(states, context))

    def scores(
        self, states: States, context: Context, log_weights: Floats | None = None, from_law: bool = False
    ) -> Floats:
        """A call that fails counts as `on_error` says. The weights are those of an importance sample.

        Draws `from_law` cannot all fail, unless the score is broken.
        """
        if not len(states):
            return np.empty(0)
        values = self._values(states, context, self.on_error != "raise")
        failed, log_unscored = without_value(values), -math.inf
        if failed.any():
            if self.on_error == "raise":
                raise self.no_value(states[failed][:1])
            if from_law and failed.all() and len(states) >= ALL_FAILED:
                cause = f"it raised {self.score.causes[0]}" if self.score.causes else "it gave NaN"
                raise InputError(f"the score failed at every one of {len(states)} random inputs: {cause}")
            log_unscored = math.log(failed.sum()) if log_weights is None else np.logaddexp.reduce(log_weights[failed])
        context.note_scores(len(states), log_unscored)
        return self.rising(states, values, failed)

    def far_scores(self, states: States, context: Context) -> tuple[Floats, NDArray[np.bool_]]:
        """The scores, and which calls failed, at inputs so unlikely that a model may break down there."""
        with np.errstate(all="ignore"):
            values = self._values(states, context, forgiving=True)
        failed = without_value(values)
        return self.rising(states, values, failed), failed

    def _values(self, states: States, context: Context, forgiving: bool) -> Floats:
        """What the user's function gives. Mapping states to the user's units can be slow, so it goes by pieces too."""
        if len(states) <= (size := self.inputs.piece):
            return self.score(self.inputs.to_user(states), context, forgiving)
        starts = range(0, len(states), size)
        parts = [self._values(states[start : start + size], context, forgiving) for start in starts]
        # A system's piece in which every call failed has one column.
        shape = max(part.shape[1:] for part in parts)
        return np.concatenate([np.broadcast_to(part, (len(part), *shape)) for part in parts])

    def rising(self, states: States, values: Floats, failed: NDArray[np.bool_]) -> Floats:
        """The engine's scores, from what the user's function gave for these states."""
        scores = values if self.sign > 0 else -values
        scores = scores if self.balance is None else self.balance(scores)
        scores[failed] = math.inf if self.on_error == "event" else -math.inf
        return scores

    def no_value(self, state: States, remark: str = "") -> InputError:
        """The error for a call that failed at this one state."""
        point = shown(self.inputs.to_user(state)[0], self.inputs.names)
        # A cache may hand back a failure that the probe forgave.
        cause = f" (it has raised {self.score.causes[0]})" if self.score.causes else ""
        return InputError(
            f"the score is NaN at the input {point}{cause}{remark}. If a model may fail at some inputs, say what that "
            "counts as, with on_error='event' or 'miss'"
        )


def changed_rows(proposals: States, states: States) -> NDArray[np.bool_]:
    try:
        return (proposals != states).reshape(len(states), -1).any(axis=1)
    except ValueError:  # the states are objects that hold arrays, which have no one truth value
        return np.ones(len(states), bool)


def _trial_answers(states: States, model: ScoreModel) -> Floats:
    values = model.score(model.inputs.to_user(states), Context(np.random.default_rng(0)), forgiving=True)
    # Distributions travel with their parameters, so only the user's code can differ on a worker.
    return np.concatenate([values.ravel(), *map(np.arcsinh, model.inputs.code_marks().values())])
