"""From a study to its points, each checked and ready to run."""

import itertools
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from gpu_fold.backends.base import MAX_BATCH_BYTES
from gpu_fold.errors import InputError
from gpu_fold.study.document import Document, with_value
from gpu_fold.study.dynamics_keys import refuse_keys
from gpu_fold.study.fields import KeyedError, at_key, count_listed, listed
from gpu_fold.study.files import forget_files
from gpu_fold.study.natives import read_native
from gpu_fold.study.partners import read_complex
from gpu_fold.study.registry import SAMPLERS, sampler_for
from gpu_fold.study.schema import Study

MAX_POINTS = 100_000
MAX_CHAINS = 10_000_000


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
    system = study.model._system(study.environment, document.folder)
    sampler = sampler_for(study.sampler, system)
    if not SAMPLERS[sampler].on_openmm:
        refuse_keys(study.sampler, "peptides", "equilibration")
    job = SAMPLERS[sampler].job(study.sampler, system, study.seed, study.repeats, document.folder)
    if job.chains > MAX_CHAINS:
        cause = f"a point has {job.chains:,} chains, and the limit is {MAX_CHAINS:,}."
        raise KeyedError("repeats", f"{cause} Lower repeats, walkers or temperatures.")
    together = job.pools if job.inseparable else job.pools[:1]
    if sum(pool.bytes_needed for pool in together) > MAX_BATCH_BYTES:
        cause = f"{job.chains:,} chains of this length, with their histograms, are too many"
        raise KeyedError("repeats", f"{cause} for a batch. Lower repeats, walkers or temperatures.")
    return Point(parameters, sampler, job)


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
    read_native.cache_clear()
    read_complex.cache_clear()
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
    if len({SAMPLERS[point.sampler].on_openmm for point in points}) > 1:
        raise KeyedError("sweep", "peptides run on OpenMM, and so need a study of their own.")
    return points
