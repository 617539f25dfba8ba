"""Every kind of model, environment and sampler. A new one is a line here."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pkgutil import resolve_name
from typing import Any

from gpu_fold.backends.base import Backend
from gpu_fold.results import PointResult
from gpu_fold.samplers.replica_exchange import ExchangeBatch, assemble
from gpu_fold.samples import ExchangeSamples
from gpu_fold.study.exchange_section import ReplicaExchange
from gpu_fold.study.fields import Section
from gpu_fold.study.lattice_sections import Box, Go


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


MODELS: dict[str, type[Section]] = {"go": Go}
ENVIRONMENTS: dict[str, type[Section]] = {"box": Box}
SAMPLERS = {
    "replica-exchange": Sampler(
        ReplicaExchange, ExchangeBatch, assemble, ExchangeSamples, "exchange:analyse"
    ),
}
