"""A user's score and inputs as a model for the splitting engine.

The engine asks for plain draws, and for moves that keep the inputs' distribution given that the score is above a floor.
A move proposes states by a kernel that is reversible for that distribution without the condition, and the model refuses
the proposals that fall below the floor. With a conditional sampler it draws above the floor exactly instead.

The engine's event is always `score >= level`. So the model negates the score of a lower tail, combines the margins of a
system, and gives a call that fails an infinite score.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np
from numpy.typing import NDArray

from satsplit.errors import InputError
from satsplit.results.names import as_plain_data
from satsplit.scores.calls.evaluation import Score, without_value
from satsplit.scores.inputs.samplers import checked_states
from satsplit.scores.inputs.specification import Inputs
from satsplit.scores.moves.active_direction import ActiveDirectionMove
from satsplit.scores.moves.markov import CrankNicolson, Gibbs, Move, States
from satsplit.splitting.context import Context
from satsplit.splitting.model import Draws, Model
from satsplit.splitting.population import Floats, Population, join, own_copy, require_like
from satsplit.splitting.stage import Stage

# Attempts. A conditional sampler whose draw falls short of its level this often in a row is wrong, not just rounding.
MOST_REDRAWS = 200
# Plain draws. If the score fails at all of a batch this large, it is taken to be broken, whatever `on_error` says.
FEWEST_TO_SHOW_BROKEN = 20


@dataclass(frozen=True, eq=False)
class ScoreModel(Model):
    """A score of random inputs, with the ways to draw and move them."""

    score: Score
    inputs: Inputs
    # The factor on the user's score. It is -1 for a lower tail, which turns that into an upper one.
    sign: float = 1.0
    # The moves that replace the inputs' own at some stages, keyed by the stage's floor.
    moves: Mapping[float, Move] = field(default_factory=dict)
    # What a call that fails counts as: "raise", "event" or "miss".
    on_error: str = "raise"
    # For a system, the function that combines a row of margins into one score.
    balance: Callable[[Floats], Floats] | None = None
    # The number of inputs at which a worker's copy of the score is compared with the original.
    trial_size: int = 0
    # Whether half of those inputs lie far out in the tails, which `probe=False` forbids.
    trial_in_tails: bool = False

    @property
    def exact(self) -> bool:
        """Whether a conditional sampler draws above each level exactly, in place of Markov moves."""
        return self.inputs.conditional is not None

    @property
    def first_step(self) -> float | None:
        """The step size that the move starts with, or None if there is no move or it has no step size."""
        return self.inputs.move.step_size if self.inputs.move else None

    @property
    def largest_step(self) -> float:
        """The largest step size that tuning may give the move."""
        return self.inputs.move.largest_step if self.inputs.move else 0.0

    def check_particles(self, population: Population) -> None:
        """Raise `ValueError` unless these particles, read from a file, are possible states of the inputs."""
        require_like(population.states, self.inputs.example)
        self.inputs.space.check(population.states)

    def trial(self, threshold: float) -> Callable[["ScoreModel"], Floats]:
        """Return a function of a model that gives the same numbers for this model and for a true copy of it."""
        return partial(_trial_answers, self.inputs.trial_states(self.trial_size, self.trial_in_tails))

    def sample(self, count: int, stage: Stage, context: Context) -> Population:
        """Return independent draws of the inputs, with their scores."""

        def piece(rows: slice) -> Population:
            states = self.inputs.sample(len(range(count)[rows]), context.rng)
            return Population(states, self.scores(states, context, plain_draws=True))

        return self._in_pieces(count, piece, context)

    def _in_pieces(self, count: int, work: Callable[[slice], Population], context: Context) -> Population:
        """Call `work` on slices of `count` rows, and join the results. The run may stop between two slices."""
        if count <= (size := self.inputs.piece):
            return work(slice(None))
        parts = []
        for start in range(0, count, size):
            context.check()
            parts.append(work(slice(start, start + size)))
        return join(parts)

    def move(self, parents: Population, stage: Stage, context: Context) -> Population:
        """Return a child of each parent, made by moves that keep the score at or above the stage's floor."""
        return self.move_above(parents, stage.floor, stage, context)

    def stream(self, pool: Population | None, stage: Stage, context: Context) -> Callable[[int], Draws]:
        """Return a source of draws that makes no more at a time than fit in memory."""
        draw = super().stream(pool, stage, context)
        return lambda count: draw(min(count, self.inputs.capacity))

    def move_above(self, parents: Population, floors: Floats | float, stage: Stage, context: Context) -> Population:
        """Return a child of each parent, as `move` does, but with one floor for all or a floor for each."""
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
        """Propose one move for each parent. Return the proposal where it reaches the floor, and else the parent."""
        move, states = self._move_for(stage), parents.states
        if type(move) in (CrankNicolson, ActiveDirectionMove, Gibbs) or self.inputs.default_move:
            proposals = move.propose(states, stage.step_size, context.rng)
        else:
            # A user's move may change its argument and the objects in it, and may return the same array each time.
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

    def _move_for(self, stage: Stage) -> Move:
        move = self.moves.get(stage.floor, self.inputs.move)
        if move is None:
            raise InputError("your own sampler needs a move (move=) or an exact conditional sampler (conditional=)")
        if isinstance(move, ActiveDirectionMove) and stage.rule == "chains":
            # Stratified draws depend on each other. That leaves the pass rate of a fixed number of states unbiased, but
            # would bias walks, which draw until enough pass.
            return replace(move, stratified=True)
        return move

    def _draw_above(self, floors: Floats, context: Context) -> Population:
        """Return one exact draw at or above each floor."""
        drawn = self._conditional_draws(floors, context)
        # Rounding may leave a draw short of its floor, above all if the floor is the next float after a tie. Drawing
        # those again is rejection sampling, so the distribution stays exact.
        for _ in range(MOST_REDRAWS):
            short = np.flatnonzero(drawn.scores < floors)
            if not len(short):
                return drawn
            again = self._conditional_draws(floors[short], context)
            drawn.states[short], drawn.scores[short] = again.states, again.scores
        score, level = self.sign * again.scores[0], self.sign * floors[short[0]]
        raise InputError(f"the conditional sampler keeps falling short of its level: it gave {score} for {level}")

    def _conditional_draws(self, floors: Floats, context: Context) -> Population:
        """Call the user's conditional sampler once, and score its draws, which may fall short of their floors."""
        assert self.inputs.conditional is not None
        drawn = self.inputs.conditional(self.sign * floors, context.rng)
        states = checked_states(drawn, len(floors), "the conditional sampler")
        return Population(states, self.scores(states, context))

    def scores(
        self, states: States, context: Context, log_weights: Floats | None = None, plain_draws: bool = False
    ) -> Floats:
        """Call the score at the states, and return the engine's scores. A call that fails counts as `on_error` says.

        The context is told the weight of the states that failed, by their `log_weights` if they are an importance
        sample. `plain_draws` says that they are draws of the inputs themselves. If a large batch of those fails
        entirely, the score is taken to be broken, and `InputError` is raised.
        """
        if not len(states):
            return np.empty(0)
        values = self._values(states, context, self.on_error != "raise")
        failed, log_unscored = without_value(values), -math.inf
        if failed.any():
            if self.on_error == "raise":
                raise self.failure_error(states[failed][:1])
            if plain_draws and failed.all() and len(states) >= FEWEST_TO_SHOW_BROKEN:
                cause = f"it raised {self.score.causes[0]}" if self.score.causes else "it gave NaN"
                raise InputError(f"the score failed at every one of {len(states)} random inputs: {cause}")
            log_unscored = math.log(failed.sum()) if log_weights is None else np.logaddexp.reduce(log_weights[failed])
        context.note_scores(len(states), log_unscored)
        return self.engine_scores(states, values, failed)

    def far_scores(self, states: States, context: Context) -> tuple[Floats, NDArray[np.bool_]]:
        """Return the engine's scores and a mask of the calls that failed, and raise for none of those.

        This is for states far out in the tails, where a user's model may break down without harm to the estimate.
        """
        with np.errstate(all="ignore"):
            values = self._values(states, context, forgiving=True)
        failed = without_value(values)
        return self.engine_scores(states, values, failed), failed

    def _values(self, states: States, context: Context, forgiving: bool) -> Floats:
        """Return what the user's function gives at the states. If `forgiving`, an exception there becomes NaN.

        Converting states to the user's units can be slow, so a large batch is converted and scored in pieces.
        """
        if len(states) <= (size := self.inputs.piece):
            return self.score(self.inputs.to_user(states), context, forgiving)
        starts = range(0, len(states), size)
        parts = [self._values(states[start : start + size], context, forgiving) for start in starts]
        # If every call in a piece of a system failed, the piece has one column of NaN in place of one for each margin.
        shape = max(part.shape[1:] for part in parts)
        return np.concatenate([np.broadcast_to(part, (len(part), *shape)) for part in parts])

    def engine_scores(self, states: States, values: Floats, failed: NDArray[np.bool_]) -> Floats:
        """Return the scores that the engine compares with its levels, from the user's values at these states."""
        scores = values if self.sign > 0 else -values
        scores = scores if self.balance is None else self.balance(scores)
        scores[failed] = math.inf if self.on_error == "event" else -math.inf
        return scores

    def failure_error(self, state: States, remark: str = "") -> InputError:
        """Return the error to raise for a call that failed at this one state. `remark` goes into its message."""
        point = as_plain_data(self.inputs.to_user(state)[0], self.inputs.names)
        # The NaN may be a cached one, from an exception that was ignored during the probe.
        cause = f" (it has raised {self.score.causes[0]})" if self.score.causes else ""
        return InputError(
            f"the score is NaN at the input {point}{cause}{remark}. If a model may fail at some inputs, say what that "
            "counts as, with on_error='event' or 'miss'"
        )


def changed_rows(proposals: States, states: States) -> NDArray[np.bool_]:
    """Return a mask of the proposals that differ from their states, or of all if they cannot be compared."""
    try:
        return (proposals != states).reshape(len(states), -1).any(axis=1)
    except ValueError:
        # The states are objects that hold arrays, whose comparison has no single truth value.
        return np.ones(len(states), bool)


def _trial_answers(states: States, model: ScoreModel) -> Floats:
    """Return the model's values at the states, followed by fingerprints of the user's own sampler and move."""
    values = model.score(model.inputs.to_user(states), Context(np.random.default_rng(0)), forgiving=True)
    # Distributions are sent to a worker with their parameters, so only the user's code can differ there.
    return np.concatenate([values.ravel(), *map(np.arcsinh, model.inputs.code_fingerprints().values())])
