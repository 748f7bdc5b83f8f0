"""A user's score and inputs as a model for the splitting engine.

The engine asks a model for plain draws (independent draws of the inputs), and for Markov moves that preserve the
inputs' distribution given that the score is at or above a floor. A `Move` proposes states by a kernel that is
reversible for the inputs' unconditional distribution, and the model rejects the proposals whose scores are below the
floor. If the user gave a conditional sampler, the model instead uses that to draw exactly above the floor.

The engine's event is always `score >= level`. So the model negates the score if the event is a lower tail, and combines
the margins (limit states) of a series or parallel system into one score. A call that fails gets a score of plus or
minus infinity, unless `on_error` says to raise.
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

# The largest number of times that a conditional sampler's draw is repeated because its score is below the requested
# level. Rounding can explain a few such draws but not this many in a row, so the run then raises `InputError`.
MOST_REDRAWS = 200
# The smallest number of plain draws that can show the score to be broken. If at least this many are scored together and
# the score fails at all of them, the run raises an error, whatever `on_error` says.
FEWEST_TO_SHOW_BROKEN = 20


@dataclass(frozen=True, eq=False)
class ScoreModel(Model):
    """A score of random inputs, with the ways to draw and move them."""

    score: Score
    inputs: Inputs
    # The factor by which the user's score is multiplied. It is -1 if the event is a lower tail, and otherwise 1.
    sign: float = 1.0
    # The moves that particular stages use in place of `inputs.move`, keyed by the stage's floor.
    moves: Mapping[float, Move] = field(default_factory=dict)
    # The treatment of a call that fails: "raise" ends the run, "event" counts the input as part of the event, and
    # "miss" counts it as outside the event.
    on_error: str = "raise"
    # For a system, the function that maps an array of margins, indexed by [state, margin], to one score for each state
    # (a `Balance`, from `reliability/system.py`). It is None for an ordinary score.
    balance: Callable[[Floats], Floats] | None = None
    # The largest number of fixed states at which a worker's copy of the score is compared with the original.
    trial_size: int = 0
    # Whether half of the states at which a worker's copy of the score is checked lie far out in the tails. It is false
    # under `probe=False`.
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
        """Return the test by which a worker checks its copy of this model.

        The test is a function that takes a model and returns numbers, which agree for this model and any faithful copy.
        `threshold` is not used.
        """
        return partial(_trial_answers, self.inputs.trial_states(self.trial_size, self.trial_in_tails))

    def sample(self, count: int, stage: Stage, context: Context) -> Population:
        """Return independent draws of the inputs, with their scores."""

        def piece(rows: slice) -> Population:
            states = self.inputs.sample(len(range(count)[rows]), context.rng)
            return Population(states, self.scores(states, context, plain_draws=True))

        return self._in_pieces(count, piece, context)

    def _in_pieces(self, count: int, work: Callable[[slice], Population], context: Context) -> Population:
        """Call `work` on consecutive slices of `range(count)`, and join the populations that it returns.

        Each slice has at most `inputs.piece` rows. The run can be stopped between two slices.
        """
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
        """Return a function that draws an array of the stage's states.

        The function takes the number of states that are wanted. It lowers that number to at most `inputs.capacity`, so
        that the states fit in memory, and passes the number on to the function that `Model.stream` returns.
        """
        draw = super().stream(pool, stage, context)
        return lambda count: draw(min(count, self.inputs.capacity))

    def move_above(self, parents: Population, floors: Floats | float, stage: Stage, context: Context) -> Population:
        """Return a child of each parent, as `move` does, but with a score at or above `floors`.

        `floors` is one number for all the parents, or an array with a floor for each. With a conditional sampler, the
        children are exact draws that do not depend on their parents.
        """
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
        """Move each parent once. Its child is the proposal if that scores at least the floor, and else the parent."""
        move, states = self._move_for(stage), parents.states
        if type(move) in (CrankNicolson, ActiveDirectionMove, Gibbs) or self.inputs.default_move:
            proposals = move.propose(states, stage.step_size, context.rng)
        else:
            # This move may be the user's own code, so copy both its argument and its result. Such a move may modify the
            # states (and any objects in them), and may return the same array at every call.
            proposals = np.array(move.propose(own_copy(states), stage.step_size, context.rng))
        if proposals.shape != states.shape:
            raise InputError(f"the move returned shape {proposals.shape} for states of shape {states.shape}")
        if isinstance(move, CrankNicolson):
            scores = self.scores(proposals, context)
            accepted = scores >= floors
        else:
            # Score only the proposals that differ from their parents. The others keep their parents' scores.
            changed = changed_rows(proposals, states)
            scores, rows = parents.scores.copy(), changed.nonzero()[0]
            scores[rows] = self.scores(proposals.take(rows, axis=0), context)
            # Accept the proposals that reach their floors. If the move has `may_refuse` set, also require that the
            # state has changed, since such a move rejects its own proposal by returning the parent.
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
            # This move redraws one coordinate from a normal tail (`moves/active_direction.py`). Spread those draws
            # evenly over the tail, which reduces the variance but makes the proposals of different chains dependent.
            # The dependence is harmless under the rule "chains", which makes a fixed number of states. It would bias
            # the rule "walks", which goes on drawing until enough states pass.
            return replace(move, stratified=True)
        return move

    def _draw_above(self, floors: Floats, context: Context) -> Population:
        """Return one exact draw at or above each floor."""
        drawn = self._conditional_draws(floors, context)
        # Redraw any state whose score is below its floor. Rounding in the user's sampler can cause that, especially if
        # the floor is the next float after a score that many states share. Redrawing is rejection sampling, so the
        # distribution stays exact.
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
        """Call the score at the states, and return its values as `engine_scores` converts them.

        A call fails if it gives NaN or raises. Under `on_error="raise"`, a failed call ends the run with an exception.

        The total weight of the states whose calls failed is recorded in `context`, for an estimate of the probability
        that the score fails. Each state has weight 1, unless the states are an importance sample with the given
        `log_weights`. `plain_draws` says that the states are independent draws of the inputs. If there are at least
        `FEWEST_TO_SHOW_BROKEN` plain draws and the call fails at all of them, the score is taken to be broken, and
        `InputError` is raised whatever `on_error` says.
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
        """Return the scores as `engine_scores` converts them, and a mask of the calls that gave NaN or raised.

        A failed call raises no error here, even under `on_error="raise"`. This method is for states far out in the
        tails, where a user's score may break down without harm to the estimate.
        """
        with np.errstate(all="ignore"):
            values = self._values(states, context, forgiving=True)
        failed = without_value(values)
        return self.engine_scores(states, values, failed), failed

    def _values(self, states: States, context: Context, forgiving: bool) -> Floats:
        """Return what the user's function gives at the states. If `forgiving`, an exception there becomes NaN.

        Converting states to the user's units can be slow, so a large array of states is converted and scored in pieces.
        """
        if len(states) <= (size := self.inputs.piece):
            return self.score(self.inputs.to_user(states), context, forgiving)
        starts = range(0, len(states), size)
        parts = [self._values(states[start : start + size], context, forgiving) for start in starts]
        # Broadcast the pieces to a common width before joining them. If every call in a piece failed, a system's score
        # gives that piece a single column of NaN in place of a column for each margin.
        shape = max(part.shape[1:] for part in parts)
        return np.concatenate([np.broadcast_to(part, (len(part), *shape)) for part in parts])

    def engine_scores(self, states: States, values: Floats, failed: NDArray[np.bool_]) -> Floats:
        """Return the scores that the engine compares with its levels, given the user's values at these states.

        The values are negated for a lower tail, and a system's margins are combined. A state that is marked in `failed`
        gets plus infinity under `on_error="event"`, and otherwise minus infinity.
        """
        scores = values if self.sign > 0 else -values
        scores = scores if self.balance is None else self.balance(scores)
        scores[failed] = math.inf if self.on_error == "event" else -math.inf
        return scores

    def failure_error(self, state: States, remark: str = "") -> InputError:
        """Return the error to raise for a call that failed at this one state. `remark` goes into its message."""
        point = as_plain_data(self.inputs.to_user(state)[0], self.inputs.names)
        # Mention the latest exception that the score raised, if any, since it may be the real cause of this NaN. The
        # probe catches the score's exceptions, and the cache of the score's values later reports those points as NaN.
        cause = f" (it has raised {self.score.causes[0]})" if self.score.causes else ""
        return InputError(
            f"the score is NaN at the input {point}{cause}{remark}. If a model may fail at some inputs, say what that "
            "counts as, with on_error='event' or 'miss'"
        )


def changed_rows(proposals: States, states: States) -> NDArray[np.bool_]:
    """Return a mask of the proposals that differ from their states, or an all-true mask if the comparison fails."""
    try:
        return (proposals != states).reshape(len(states), -1).any(axis=1)
    except ValueError:
        # The states are objects that hold arrays, whose comparison has no single truth value.
        return np.ones(len(states), bool)


def _trial_answers(states: States, model: ScoreModel) -> Floats:
    """Return the numbers by which two copies of a model are compared.

    They are the score's values at the states, followed by the inverse hyperbolic sines of the fingerprints of the
    user's own sampler and move, if there are any. A fingerprint is a numerical summary of what such a function draws
    from a fixed seed.
    """
    values = model.score(model.inputs.to_user(states), Context(np.random.default_rng(0)), forgiving=True)
    # Only the user's own sampler and move need fingerprints. A SciPy distribution is sent to a worker together with its
    # parameters, so it cannot differ there.
    return np.concatenate([values.ravel(), *map(np.arcsinh, model.inputs.code_fingerprints().values())])
