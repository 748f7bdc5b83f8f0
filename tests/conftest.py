import os
import random
import signal
from pathlib import Path
from types import SimpleNamespace

import pytest
from hypothesis import settings

from satsplit.runs import seeds

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")

# A shell starts background jobs with Ctrl-C ignored, and the tests of it must pass there too.
signal.signal(signal.SIGINT, signal.default_int_handler)

ROOT = Path(__file__).parent.parent


@pytest.fixture(autouse=True)
def repeatable_fresh_seeds(request, monkeypatch):
    """Derive the seeds of runs that are given none from the test's name, so that no test fails by chance.

    Successive runs in one test still get different seeds. A command in a process of its own needs `--seed`.
    """
    monkeypatch.setattr(seeds, "os", SimpleNamespace(urandom=random.Random(request.node.nodeid).randbytes))


@pytest.fixture(scope="session")
def shared_cnf():
    """The folder of public benchmark formulas, which is not part of the project."""
    folder = Path(os.environ.get("SATSPLIT_FORMULAS", ROOT.parent / "shared")) / "cnf"
    if not folder.is_dir():
        pytest.skip("the public benchmark formulas are missing; see scripts/fetch_formulas.py")
    return folder
