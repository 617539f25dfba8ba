"""Every kind of model, environment and sampler. A new one is a line here."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pkgutil import resolve_name
from typing import Any

from gpu_fold.backends.base import Backend
from gpu_fold.results import PointResult
from gpu_fold.samplers import enumeration, replica_exchange, wang_landau, wang_landau_record
from gpu_fold.samples import ExactCounts, ExchangeSamples, WangLandauSamples
from gpu_fold.study.environment_sections import Box, Slit, Sphere, Surface, Tube
from gpu_fold.study.fields import Section
from gpu_fold.study.model_sections import HP, Go, Matrix
from gpu_fold.study.sampler_sections import Exact, ReplicaExchange, WangLandau


@dataclass(frozen=True)
class Sampler:
    """A sampler's way from its section of the study to a result."""

    section: type[Section]
    batch: Callable[[Sequence[Any], Backend], Any]
    assemble: Callable[[Any, Sequence[Any]], Any]
    samples: type
    analysis: str  # by name, since importing SciPy would delay the start of sampling

    def analyse(self, samples: Any, parameters: Mapping[str, Any]) -> PointResult:
        point: PointResult = resolve_name(f"gpu_fold.analysis.{self.analysis}")(samples, parameters)
        return point


MODELS: dict[str, type[Section]] = {"go": Go, "hp": HP, "matrix": Matrix}
ENVIRONMENTS: dict[str, type[Section]] = {
    "box": Box,
    "surface": Surface,
    "slit": Slit,
    "tube": Tube,
    "sphere": Sphere,
}
SAMPLERS = {
    "replica-exchange": Sampler(
        ReplicaExchange,
        replica_exchange.ExchangeBatch,
        replica_exchange.assemble,
        ExchangeSamples,
        "exchange:analyse",
    ),
    "wang-landau": Sampler(
        WangLandau,
        wang_landau.WangLandauBatch,
        wang_landau_record.assemble,
        WangLandauSamples,
        "wang_landau:analyse",
    ),
    "exact": Sampler(
        Exact, enumeration.ExactBatch, enumeration.assemble, ExactCounts, "enumeration:analyse"
    ),
}
