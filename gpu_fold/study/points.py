"""From a study to its points, each checked and ready to run."""

import itertools
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from gpu_fold.backends.base import MAX_BATCH_BYTES
from gpu_fold.errors import InputError
from gpu_fold.models.system import System
from gpu_fold.study.document import Document, with_value
from gpu_fold.study.fields import KeyedError, at_key, listed
from gpu_fold.study.schema import Study

MAX_POINTS = 100_000


@dataclass(frozen=True)
class Point:
    parameters: Mapping[str, Any]
    sampler: str
    job: Any


def describe(parameters: Mapping[str, Any]) -> str:
    return ", ".join(f"{key} = {value!s:.40}" for key, value in parameters.items())


def _build(document: Document, parameters: Mapping[str, Any]) -> Point:
    content = document.content
    for key in sorted(parameters):  # a table before the keys within it
        content = with_value(content, key, parameters[key])
    with at_key():
        study: Any = Study.model_validate(content)
    with at_key("model"):
        model = study.model._build(document.folder)
    with at_key("environment"):
        system = System(model, study.environment._build(model) if study.environment else None)
    job = study.sampler._build(system, study.seed, study.repeats)
    together = job.pools if job.inseparable else job.pools[:1]
    if sum(pool.bytes_needed for pool in together) > MAX_BATCH_BYTES:
        cause = f"{job.chains:,} chains of this length, with their histograms, are too many"
        raise KeyedError("repeats", f"{cause} for a point.")
    return Point(parameters, study.sampler.kind, job)


def expand(document: Document) -> list[Point]:
    """The last key of the sweep varies fastest."""
    axes = {}
    for key, values in document.content["sweep"].items():
        with at_key("sweep", key):
            if key.partition(".")[0] == "sweep":
                raise InputError("a sweep cannot vary itself.")
            axes[key] = listed(values)
            if not axes[key]:
                raise InputError("the list of values is empty.")
    if (count := math.prod(map(len, axes.values()))) > MAX_POINTS:
        raise KeyedError("sweep", f"it has {count:,} points, and the limit is {MAX_POINTS:,}.")
    points = []
    for values in itertools.product(*axes.values()):
        parameters = dict(zip(axes, values, strict=True))
        try:
            points.append(_build(document, parameters))
        except KeyedError as error:
            swept = {k: v for k, v in parameters.items() if f"{k}.".startswith(f"{error.key}.")}
            where = f" (In the sweep, at {describe(swept)}.)" if swept else ""
            raise KeyedError(error.key, error.cause + where) from None
    return points
