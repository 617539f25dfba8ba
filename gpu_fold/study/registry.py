"""Every kind of model, environment and sampler. A new one is a line here."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from pkgutil import resolve_name
from typing import Any, Protocol

from threadpoolctl import ThreadpoolController

from gpu_fold.backends.base import Backend
from gpu_fold.models.backbone import BackboneChain
from gpu_fold.models.beads import BeadSystem
from gpu_fold.models.binding import FlexibleSystem, RigidSystem
from gpu_fold.models.solution import Solution
from gpu_fold.models.system import System
from gpu_fold.results import PointResult
from gpu_fold.samplers import (
    backbone,
    backbone_samples,
    bead_exchange,
    binding,
    binding_samples,
    dynamics,
    enumeration,
    folding,
    kinetics,
    kinetics_samples,
    optimisation,
    peptide_samples,
    replica_exchange,
    replica_exchange_samples,
    wang_landau,
    wang_landau_samples,
)
from gpu_fold.samplers.job import Pool
from gpu_fold.samplers.state import Progressed, State
from gpu_fold.samples import (
    BackboneSamples,
    BeadLadderSamples,
    BindingSamples,
    ExactCounts,
    ExchangeSamples,
    FoldingSamples,
    OptimisationSamples,
    PassageSamples,
    PeptideSamples,
    Samples,
    WangLandauSamples,
)
from gpu_fold.study.backbone_sections import Backbone, SimulatedTempering, backbone_job
from gpu_fold.study.bead_sections import Clementi, ElasticFolder
from gpu_fold.study.binding_sections import KaranicolasBrooks, KimHummer, binding_job
from gpu_fold.study.crowd_section import Crowd
from gpu_fold.study.environment_sections import Box, Slit, Sphere, Surface, Tube
from gpu_fold.study.fields import KeyedError, Section
from gpu_fold.study.kinetics_sections import Cycle, Kinetics
from gpu_fold.study.langevin_sections import Langevin, Optimisation, exchange_job
from gpu_fold.study.model_sections import HP, Go, Matrix
from gpu_fold.study.peptide_samplers import Rest2, peptide_job
from gpu_fold.study.peptide_sections import Peptide
from gpu_fold.study.sampler_sections import Exact, ReplicaExchange, WangLandau
from gpu_fold.study.surroundings_sections import Graphene, Nanotube


@cache
def _thread_pools(_analysis: str) -> ThreadpoolController:
    """Looking for them is slow, and an analysis may load more."""
    return ThreadpoolController()


class Batch(Protocol):
    """Pools that move together. All its chains have made `step` of their `steps`."""

    chains: int

    @property
    def step(self) -> int: ...

    @property
    def steps(self) -> int: ...

    def compile(self) -> None: ...

    def advance(self, stop: int) -> None: ...

    def states(self) -> list[State]:
        """One for each pool. Taking them changes nothing that follows."""


def _built_by_section(section: Any, *arguments: Any) -> Any:
    return section._build(*arguments)


def _peptide_batch(pools: Sequence[Pool], backend: Backend, states: Sequence[State]) -> Batch:
    from gpu_fold.samplers.peptide import PeptideBatch  # it needs OpenMM

    return PeptideBatch(pools, backend, states)


@dataclass(frozen=True)
class Sampler:
    """A sampler's way from its section of the study to a result."""

    section: type[Section]
    batch: Callable[[Sequence[Pool], Backend, Sequence[State]], Batch]
    assemble: Callable[[Any, Sequence[Progressed]], Any]
    samples: type[Samples]
    analysis: str  # by name, since importing SciPy would delay the start of sampling
    system: type = System
    job: Callable[..., Any] = _built_by_section

    @property
    def kind(self) -> str:
        return str(self.section.model_fields["kind"].default)

    @property
    def on_openmm(self) -> bool:
        return self.system is Solution

    def analyse(self, samples: Any, parameters: Mapping[str, Any]) -> PointResult:
        """On one thread, since the last bits of a threaded sum depend on the number of cores."""
        analyse = resolve_name(f"gpu_fold.analysis.{self.analysis}")
        with _thread_pools(self.analysis).limit(limits=1):
            point: PointResult = analyse(samples, parameters)
        return point


MODELS: dict[str, type[Section]] = {
    "go": Go,
    "hp": HP,
    "matrix": Matrix,
    "backbone": Backbone,
    "elastic-folder": ElasticFolder,
    "clementi": Clementi,
    "kim-hummer": KimHummer,
    "karanicolas-brooks": KaranicolasBrooks,
    "peptide": Peptide,
}
ENVIRONMENTS: dict[str, type[Section]] = {
    "box": Box,
    "surface": Surface,
    "slit": Slit,
    "tube": Tube,
    "sphere": Sphere,
    "crowd": Crowd,
    "graphene": Graphene,
    "nanotube": Nanotube,
}
_TIMED = kinetics.KineticsBatch, kinetics_samples.assemble, PassageSamples
_BACKBONE = (
    backbone.BackboneBatch,
    backbone_samples.assemble,
    BackboneSamples,
    "backbone:analyse",
    BackboneChain,
    backbone_job,
)
_BINDING = binding.BindingBatch, binding_samples.assemble, BindingSamples, "binding:analyse"
_PEPTIDE = (
    _peptide_batch,
    peptide_samples.assemble,
    PeptideSamples,
    "peptide:analyse",
    Solution,
    peptide_job,
)
# Stored points name these keys.
SAMPLERS = {
    "replica-exchange": Sampler(
        ReplicaExchange,
        replica_exchange.ExchangeBatch,
        replica_exchange_samples.assemble,
        ExchangeSamples,
        "exchange:analyse",
    ),
    "wang-landau": Sampler(
        WangLandau,
        wang_landau.WangLandauBatch,
        wang_landau_samples.assemble,
        WangLandauSamples,
        "wang_landau:analyse",
    ),
    "exact": Sampler(
        Exact, enumeration.ExactBatch, enumeration.assemble, ExactCounts, "enumeration:analyse"
    ),
    "kinetics": Sampler(Kinetics, *_TIMED, "kinetics:analyse"),
    "cycle": Sampler(Cycle, *_TIMED, "cycle:analyse"),
    "backbone-exchange": Sampler(ReplicaExchange, *_BACKBONE),
    "simulated-tempering": Sampler(SimulatedTempering, *_BACKBONE),
    "langevin": Sampler(
        Langevin,
        dynamics.DynamicsBatch,
        folding.assemble,
        FoldingSamples,
        "pathways:analyse",
        BeadSystem,
    ),
    "langevin-exchange": Sampler(
        ReplicaExchange,
        bead_exchange.BeadExchangeBatch,
        bead_exchange.assemble,
        BeadLadderSamples,
        "bead_exchange:analyse",
        BeadSystem,
        exchange_job,
    ),
    "optimisation": Sampler(
        Optimisation,
        optimisation.OptimisationBatch,
        optimisation.assemble,
        OptimisationSamples,
        "optimisation:analyse",
        BeadSystem,
    ),
    "rigid-exchange": Sampler(ReplicaExchange, *_BINDING, RigidSystem, binding_job),
    "flexible-exchange": Sampler(ReplicaExchange, *_BINDING, FlexibleSystem, binding_job),
    "peptide-exchange": Sampler(ReplicaExchange, *_PEPTIDE),
    "rest2": Sampler(Rest2, *_PEPTIDE),
}


def sampler_for(section: Any, system: Any) -> str:
    fitting = {
        each.kind: name for name, each in SAMPLERS.items() if isinstance(system, each.system)
    }
    if section.kind not in fitting:
        cause = f"{section.kind} cannot sample this model. Choose from: {', '.join(fitting)}."
        raise KeyedError("sampler.kind", cause)
    return fitting[section.kind]
