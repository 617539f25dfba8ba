"""Protein folding in huge batches. The names here are the public API; all else is private."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from gpu_fold.api import (
        contacts,
        crowding,
        kept_conformations,
        load,
        neutral_nets,
        reweight,
        run,
        topology,
    )
    from gpu_fold.errors import ConvergenceWarning, InputError
    from gpu_fold.results import Estimate, NeutralNets, PointResult, Results
    from gpu_fold.study.backbone_sections import Backbone, SimulatedTempering
    from gpu_fold.study.bead_sections import Clementi, ElasticFolder
    from gpu_fold.study.binding_sections import KaranicolasBrooks, KimHummer
    from gpu_fold.study.crowd_section import Crowd
    from gpu_fold.study.environment_sections import Box, Slit, Sphere, Surface, Tube
    from gpu_fold.study.kinetics_sections import Cycle, Kinetics
    from gpu_fold.study.langevin_sections import Langevin, Optimisation
    from gpu_fold.study.model_sections import HP, Go, Matrix
    from gpu_fold.study.peptide_samplers import Rest2
    from gpu_fold.study.peptide_sections import Peptide
    from gpu_fold.study.sampler_sections import Exact, ReplicaExchange, WangLandau
    from gpu_fold.study.schema import Study
    from gpu_fold.study.surroundings_sections import Graphene, Nanotube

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
    "Peptide",
    "PointResult",
    "ReplicaExchange",
    "Rest2",
    "Results",
    "SimulatedTempering",
    "Slit",
    "Sphere",
    "Study",
    "Surface",
    "Tube",
    "WangLandau",
    "contacts",
    "crowding",
    "kept_conformations",
    "load",
    "neutral_nets",
    "reweight",
    "run",
    "topology",
]

_HOMES = (
    "errors",
    "results",
    "study.model_sections",
    "study.environment_sections",
    "study.sampler_sections",
    "study.kinetics_sections",
    "study.backbone_sections",
    "study.bead_sections",
    "study.langevin_sections",
    "study.crowd_section",
    "study.binding_sections",
    "study.peptide_sections",
    "study.peptide_samplers",
    "study.surroundings_sections",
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
