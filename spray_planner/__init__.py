"""Time a taught spray path for an even coat, within the arm's limits.

The names in `__all__` are the public API. Everything else may change between releases.
"""

from importlib import import_module
from typing import Any

__version__ = "0.8.0"

# Imported on first use, so that commands and nodes start without the numerical libraries.
_HOME = {
    "Diagnostic": "diagnostics",
    "InfeasibleError": "errors",
    "InputError": "errors",
    "Job": "job.schema",
    "Pattern": "deposition.gun.pattern",
    "Plan": "planning.results.plan",
    "Planner": "planning.planner",
    "SprayPlannerError": "errors",
    "TaughtPath": "path.taught",
    "load_job": "job.load",
    "write_plan": "outputs.write",
}
__all__ = list(_HOME)


def __getattr__(name: str) -> Any:
    if name not in _HOME:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOME[name]}"), name)
