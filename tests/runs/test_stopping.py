"""The stopping rule looks at the replicates on one schedule, whatever test of precision it is given."""

import math

import pytest

from satsplit.runs.stopping import GIVE_UP_AFTER, Precision, StoppingRule
from satsplit.splitting.intervals import MIN_REPLICATES


def looks_until_done(test, replicates=None):
    """Add replicates one at a time until the rule stops. Return the counts at which it tested, and the last count."""
    rule, looks, count = StoppingRule(replicates), [], 0

    def look():
        looks.append(count)
        return test(count)

    while not rule.done:
        count += 1
        rule.update(count, look)
    return looks, count


@pytest.mark.parametrize("needed", [3, 21, 1000, 54_321])
def test_it_stops_soon_after_the_replicates_suffice_and_looks_seldom(needed):
    looks, count = looks_until_done(lambda count: Precision(True, count >= needed, needed))
    assert looks[0] == MIN_REPLICATES and looks[-1] == count
    assert needed <= count <= max(1.04 * needed + 2, MIN_REPLICATES) and len(looks) < 20


def test_it_gives_up_if_no_replicate_reaches_the_event():
    assert looks_until_done(lambda count: Precision(False, False, math.inf))[1] == GIVE_UP_AFTER


def test_a_fixed_number_of_replicates_is_never_tested():
    assert looks_until_done(pytest.fail, replicates=7) == ([], 7)
