"""Protein folding in huge batches. The names here are the public API; all else is private."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from gpu_fold.api import load, run
    from gpu_fold.errors import ConvergenceWarning, InputError
    from gpu_fold.results import Estimate, PointResult, Results
    from gpu_fold.study.exchange_section import ReplicaExchange
    from gpu_fold.study.lattice_sections import Box, Go
    from gpu_fold.study.schema import Study

__version__ = "0.1.0"
__all__ = [
    "Box",
    "ConvergenceWarning",
    "Estimate",
    "Go",
    "InputError",
    "PointResult",
    "ReplicaExchange",
    "Results",
    "Study",
    "load",
    "run",
]

_HOMES = (
    "errors",
    "results",
    "study.lattice_sections",
    "study.exchange_section",
    "study.schema",
    "api",
)


def __getattr__(name: str) -> Any:
    """Import on first use, so that `gpu-fold --help` answers at once."""
    if name in __all__:
        for home in _HOMES:
            if hasattr(module := import_module(f"gpu_fold.{home}"), name):
                return getattr(module, name)
    raise AttributeError(f"module 'gpu_fold' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
