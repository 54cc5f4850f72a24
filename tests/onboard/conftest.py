"""The bench tests. They ship in the wheel, where `preflight` runs them with nothing above here.

So they use no part of the harness, and outside this folder only onboard_bench.py.

A failure is a NO-GO on a lab's edited code, so a harmless edit must pass. A test takes its settings
from `bench_settings`, holds a constant to a safe range, matches only a key, a name or a figure in
a message, and uses no private name. Exact defaults, constants and wording are held by the project's
tests/onboard_pins/, which does not ship.
"""

import signal
from pathlib import Path

import pytest

# The first failure ends the bench, so the files that fly whole missions or start processes go last.
SLOW = (
    *("ground_watch", "seeker", "cli", "mission", "estimate", "processes", "regression"),
    *("route_follower", "home", "fence", "reserve", "route_search"),
)
MOST_CPU_S = 40.0


def pytest_collection_modifyitems(items):
    places = {Path(__file__).with_name(f"test_{name}.py"): n for n, name in enumerate(SLOW, 1)}
    items.sort(key=lambda item: places.get(item.path, 0))


@pytest.fixture(autouse=True)
def endless_loops_fail():
    """By processor time, which a busy computer does not use up. No test needs a 30th of it."""
    before = signal.signal(signal.SIGVTALRM, lambda *_: pytest.fail("it never ends"))
    signal.setitimer(signal.ITIMER_VIRTUAL, MOST_CPU_S)
    yield
    signal.setitimer(signal.ITIMER_VIRTUAL, 0.0)
    signal.signal(signal.SIGVTALRM, before)
