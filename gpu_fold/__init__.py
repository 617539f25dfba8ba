"""Protein folding in huge batches. The names here are the public API; all else is private."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from gpu_fold.api import (
        contacts,
        crowding,
        design_sequence,
        designability,
        kept_conformations,
        load,
        neutral_nets,
        reweight,
        run,
        topology,
    )
    from gpu_fold.errors import ConvergenceWarning, InputError
    from gpu_fold.families.backbone.keys.sections import Backbone, SimulatedTempering
    from gpu_fold.families.binding.keys.crowd import Crowd
    from gpu_fold.families.binding.keys.models import KaranicolasBrooks, KimHummer
    from gpu_fold.families.calpha.keys.models import Clementi, ElasticFolder
    from gpu_fold.families.calpha.keys.samplers import Langevin, Optimisation
    from gpu_fold.families.lattice.keys.environments import Box, Surface
    from gpu_fold.families.lattice.keys.kinetics import Cycle, Kinetics, PFold
    from gpu_fold.families.lattice.keys.models import HP, Go, Matrix
    from gpu_fold.families.lattice.keys.samplers import Exact, Population, WangLandau
    from gpu_fold.families.lattice.keys.search import Search
    from gpu_fold.families.peptide.keys.environments import Graphene, Nanotube
    from gpu_fold.families.peptide.keys.models import Peptide
    from gpu_fold.families.peptide.keys.samplers import Rest2
    from gpu_fold.keys.replica_exchange import ReplicaExchange
    from gpu_fold.keys.walls import Slit, Sphere, Tube
    from gpu_fold.results import Estimate, NeutralNets, PointResult, Results
    from gpu_fold.study.schema import Study

__version__ = "0.1.0"
__all__ = [
    "HP",
    "Backbone",
    "Box",
    "Clementi",
    "ConvergenceWarning",
    "Crowd",
    "Cycle",
    "ElasticFolder",
    "Estimate",
    "Exact",
    "Go",
    "Graphene",
    "InputError",
    "KaranicolasBrooks",
    "KimHummer",
    "Kinetics",
    "Langevin",
    "Matrix",
    "Nanotube",
    "NeutralNets",
    "Optimisation",
    "PFold",
    "Peptide",
    "PointResult",
    "Population",
    "ReplicaExchange",
    "Rest2",
    "Results",
    "Search",
    "SimulatedTempering",
    "Slit",
    "Sphere",
    "Study",
    "Surface",
    "Tube",
    "WangLandau",
    "contacts",
    "crowding",
    "design_sequence",
    "designability",
    "kept_conformations",
    "load",
    "neutral_nets",
    "reweight",
    "run",
    "topology",
]

# Where each of them is looked for, in this order.
_HOMES = (
    "errors",
    "results",
    "keys.walls",
    "keys.replica_exchange",
    "families.lattice.family",
    "families.backbone.family",
    "families.calpha.family",
    "families.binding.family",
    "families.peptide.family",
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
