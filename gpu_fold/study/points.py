"""From a study to its points, each checked and ready to run."""

import itertools
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from gpu_fold.backends.base import MAX_BATCH_BYTES
from gpu_fold.errors import InputError
from gpu_fold.family import Family, Method
from gpu_fold.keys.fields import (
    KeyedError,
    at_key,
    count_listed,
    kind_of,
    listed,
)
from gpu_fold.keys.files import forget_files
from gpu_fold.results import PointResult
from gpu_fold.samples import Samples
from gpu_fold.storage.upgrade import Naming
from gpu_fold.study.allowed import check_environment, choose_method
from gpu_fold.study.document import Document, with_value
from gpu_fold.study.registry import family_of_model
from gpu_fold.study.schema import Study

MAX_POINTS = 100_000
MAX_CHAINS = 10_000_000


@dataclass(frozen=True)
class Point:
    """`sampler` is the name of its method in its family."""

    parameters: Mapping[str, Any]
    family: Family
    sampler: str
    job: Any

    @property
    def method(self) -> Method:
        return self.family.methods[self.sampler]

    @property
    def state_naming(self) -> Naming:
        return Naming(self.family.state_columns(self.job), self.family.format_1)

    def analyse(self, samples: Samples) -> PointResult:
        return self.family.analyse(self.sampler, samples, self.parameters)


def describe(parameters: Mapping[str, Any]) -> str:
    return ", ".join(f"{key} = {value!s:.40}" for key, value in parameters.items())


def _build(document: Document, parameters: Mapping[str, Any]) -> Point:
    content = document.content
    for key in sorted(parameters):  # a table before the keys within it
        content = with_value(content, key, parameters[key])
    with at_key():
        study: Any = Study.model_validate(content)
    family = family_of_model(study.model)
    check_environment(study, family)
    system = study.model._system(study.environment, document.folder)
    sampler = choose_method(study, family, system)
    make_job = family.methods[sampler].job
    job = make_job(study.sampler, system, study.seed, study.repeats, document.folder)
    if job.chains > MAX_CHAINS:
        cause = f"a point has {job.chains:,} chains, and the limit is {MAX_CHAINS:,}."
        raise KeyedError("repeats", f"{cause} Lower repeats, walkers or temperatures.")
    together = job.pools if job.inseparable else job.pools[:1]
    if sum(pool.bytes_needed for pool in together) > MAX_BATCH_BYTES:
        cause = f"{job.chains:,} chains of this length, with their histograms, are too many"
        raise KeyedError("repeats", f"{cause} for a batch. Lower repeats, walkers or temperatures.")
    return Point(parameters, family, sampler, job)


def _axes(sweep: Mapping[str, Any]) -> dict[str, list[Any]]:
    count = 1
    for key, values in sweep.items():
        with at_key("sweep", key):
            if key.partition(".")[0] == "sweep":
                raise InputError("a sweep cannot vary itself.")
            if not (count := count * count_listed(values)):
                raise InputError("the list of values is empty.")
    if count > MAX_POINTS:
        cause = f"it has {min(count, 10**30):,} points, and the limit is {MAX_POINTS:,}."
        raise KeyedError("sweep", f"{cause} Sweep fewer values, or split the study.")
    axes = {}
    for key, values in sweep.items():
        with at_key("sweep", key):
            axes[key] = listed(values)
    return axes


def expand(document: Document) -> list[Point]:
    """The last key of the sweep varies fastest."""
    forget_files()
    try:
        return _expand(document, _axes(document.content["sweep"]))
    except KeyedError as error:
        if line := document.line_of(error.key):
            raise KeyedError(error.key, f"{error.cause} (See line {line} of the study.)") from None
        raise


def _expand(document: Document, axes: Mapping[str, list[Any]]) -> list[Point]:
    points = []
    for values in itertools.product(*axes.values()):
        parameters = dict(zip(axes, values, strict=True))
        try:
            points.append(_build(document, parameters))
        except KeyedError as error:
            swept = {k: v for k, v in parameters.items() if f"{k}.".startswith(f"{error.key}.")}
            where = f" (In the sweep, at {describe(swept)}.)" if swept else ""
            raise KeyedError(error.key, error.cause + where) from None
    if len({point.family.backend for point in points}) > 1:
        apart = next(point.family for point in points if point.family.backend)
        cause = f"the model {kind_of(apart.models[0])} has a backend of its own"
        raise KeyedError("sweep", f"{cause}, and so needs a study of its own.")
    return points
