"""What a user asks of neutral nets, checked against the study before anything is simulated."""

import os
import re
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from pydantic import Field

from gpu_fold.analysis.advice import setting
from gpu_fold.errors import InputError, suggest
from gpu_fold.families.backbone.samplers.ladder import BackboneJob
from gpu_fold.families.lattice.samplers.kept_walks import blank_kept
from gpu_fold.families.lattice.samplers.kinetics.job import KineticsJob
from gpu_fold.families.lattice.samplers.replica_exchange.batch import ExchangeJob
from gpu_fold.keys.fields import KeyedError, Section, Whole
from gpu_fold.readers.numbers import lone_number
from gpu_fold.results import Results
from gpu_fold.runner.outputs import load_study
from gpu_fold.samples import Kept
from gpu_fold.storage.format import STORE
from gpu_fold.study.course import Request
from gpu_fold.study.document import Document, StudySource, override, read_document, with_value
from gpu_fold.study.points import expand
from gpu_fold.tools.mutations.net_search import Criterion
from gpu_fold.tools.mutations.predict import read_sequence, sources_of, temperatures_for
from gpu_fold.tools.mutations.scoring import scorer_for

KEPT_CONFORMATIONS = 2000
LARGEST_NET = 10**7
SEQUENCE_KEY = "model.sequence"
_CRITERION = re.compile(r"(?:(.+):)?\s*(\w+)\s*([<>])=?(.+)")


class NetWish(Section):
    nets: Sequence[str] = Field(min_length=1)
    temperature: float | None = None
    rounds: Whole = Field(ge=0, le=10_000)
    batch: Whole = Field(ge=1, le=10_000)
    check: Whole = Field(ge=0, le=10_000)
    max_size: Whole = Field(ge=1, le=LARGEST_NET)


@dataclass(frozen=True)
class NetRequest:
    """`document` is the study to run on each sequence, and `results` its own if it has been run."""

    wish: NetWish
    document: Document
    results: Results | None
    criteria: list[Criterion]
    temperature: float
    seed: int
    # The option that would halve the errors of its simulations, unless they are exact.
    deeper: str


def _criterion(text: str, kept: Kept) -> Criterion:
    found = _CRITERION.fullmatch(text.strip().replace("≥", ">").replace("≤", "<"))
    threshold = lone_number(found[4].strip()) if found else None
    if not found or threshold is None or not np.isfinite(threshold):
        raise InputError(f"net: {text!r:.80} should read like 'A1:alpha>=10.75', or 'energy<=-4'.")
    start, observable = found[1], found[2].lower()
    if observable not in (
        known := ["energy", "heat_capacity", *scorer_for(kept).describe(kept)[1]]
    ):
        raise InputError(f"net: {observable!r:.60} is no observable. {suggest(observable, known)}")
    try:
        sequence = read_sequence(kept, start.strip()) if start else kept.sequence
    except InputError as error:
        raise InputError(f"net: the start {start!r:.80}: {error}") from None
    return Criterion(sequence, observable, found[3] == ">", float(threshold))


def _temperature(job: object, kept: Kept, given: float | None) -> float:
    has_working = isinstance(job, BackboneJob) or len(getattr(kept, "native_contacts", ()))
    (temperature,) = temperatures_for(
        vars(job)["working_temperature"] if has_working else None, given
    )
    if isinstance(job, BackboneJob | ExchangeJob):
        coldest, warmest = job.temperatures[0], job.temperatures[-1]
        if not coldest <= temperature <= warmest:
            raise InputError(
                f"temperature: {temperature:g} lies outside the study's ladder, {coldest:g} to "
                f"{warmest:g}, so no simulation could confirm a member."
            )
    return temperature


def _check_rules(rules: set[Hashable], results: Results | None) -> None:
    if len(rules) > 1:
        raise KeyedError("sweep", "the sequences of a net must have one length.")
    if results and {scorer_for(sources_of(results.points)[0].kept).rules} != rules:
        raise InputError(
            "the study now gives a sequence another energy than its run did. Undo the change to "
            "its model, environment or files, or start from the study instead of the run."
        )


def _deeper(request: Request) -> str:
    halved = {
        name: f"{float(error[:-1]) / 2:g}%" if isinstance(error, str) else error / 2
        for name, error in request.precision.items()
    }
    if halved:
        return setting("sampler.precision", halved)
    return setting("sampler.steps", 4 * request.keys.get("steps", 0))


def read_request(
    wish: NetWish, study: StudySource | Results, settings: Sequence[str] = ()
) -> NetRequest:
    if isinstance(study, str | os.PathLike) and (Path(study).expanduser() / STORE).exists():
        study = load_study(Path(study).expanduser())
    if isinstance(study, Results):
        document, results = Document(study.name, Path(), dict(study.study)), study
    else:
        document, results = read_document(study), None
    document = override(document, settings)
    if swept := sorted(set(document.content["sweep"]) - {SEQUENCE_KEY}):
        raise KeyedError(
            "sweep", f"the study of a net can vary only {SEQUENCE_KEY}, not {swept[0]}."
        )
    try:
        points = expand(document)
    except InputError as error:
        advice = " A run's study finds its files from the current folder." * bool(results)
        raise InputError(f"{error}{advice * ('file' in str(error))}") from None
    jobs = [point.job for point in points]
    if isinstance(job := jobs[0], KineticsJob):
        raise KeyedError("sampler.kind", "a net needs a sampler of equilibrium.")
    _check_rules({scorer_for(blank_kept(each)).rules for each in jobs}, results)
    if not job.keep:
        content = with_value(document.content, "sampler.keep_conformations", KEPT_CONFORMATIONS)
        document = replace(document, content=content)
    kept = blank_kept(job)
    criteria = [_criterion(text, kept) for text in wish.nets]
    temperature = _temperature(job, kept, wish.temperature)
    seed, deeper = getattr(job, "seed", 1), _deeper(points[0].request) * hasattr(job, "seed")
    return NetRequest(wish, document, results, criteria, temperature, seed, deeper)
