"""Flies extremum-seeking controllers in simulation and judges them.

    import esc_harness as esc

    results = esc.run("field.yaml", overrides={"wind.mean_mps": 3})

Each name is imported when it is first used: the pytest plugin and `--help` load this package.
"""

import importlib
from typing import TYPE_CHECKING

from esc_harness.released.importing import install as _keep_released_names

if TYPE_CHECKING:
    from esc_harness.api import load as load
    from esc_harness.api import run as run
    from esc_harness.errors import InputError as InputError
    from esc_harness.errors import SimulatorError as SimulatorError
    from esc_harness.exploration.session import explore as explore
    from esc_harness.preflight.session import preflight as preflight
    from esc_harness.route_estimate import route as route
    from esc_harness.runs.cases import CaseResult as CaseResult
    from esc_harness.runs.stored_results import Results as Results
    from esc_harness.runs.stored_results import StoredRun as StoredRun
    from esc_harness.runs.stored_results import open_results as open_results
    from esc_harness.trace import Trace as Trace
    from esc_harness.tune.session import tune as tune
    from esc_onboard import __version__ as __version__
    from esc_onboard.mission import Phase as Phase

_HOMES = {
    "esc_harness.api": ("run", "load"),
    "esc_harness.errors": ("InputError", "SimulatorError"),
    "esc_harness.exploration.session": ("explore",),
    "esc_harness.preflight.session": ("preflight",),
    "esc_harness.route_estimate": ("route",),
    "esc_harness.runs.cases": ("CaseResult",),
    "esc_harness.runs.stored_results": ("Results", "StoredRun", "open_results"),
    "esc_harness.trace": ("Trace",),
    "esc_harness.tune.session": ("tune",),
    "esc_onboard": ("__version__",),
    "esc_onboard.mission": ("Phase",),
}

if not TYPE_CHECKING:  # a type checker would take every misspelt name for one of these
    __all__ = [name for names in _HOMES.values() for name in names]

    def __getattr__(name):
        for home, names in _HOMES.items():
            if name in names:
                return getattr(importlib.import_module(home), name)
        raise AttributeError(f"esc_harness has no '{name}'; it has {', '.join(__all__)}")

    def __dir__():
        return sorted({*globals(), *__all__})


_keep_released_names()
