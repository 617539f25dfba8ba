"""One point of a study: its request, the decisions about it, and the job that follows from both."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from gpu_fold.backends.base import MAX_BATCH_BYTES
from gpu_fold.family import Family, Method, Pilot
from gpu_fold.keys.automatic import Automatic
from gpu_fold.keys.fields import KeyedError, at_key, kind_of
from gpu_fold.results import PointResult
from gpu_fold.samples import Samples
from gpu_fold.sampling.job import RandomJob
from gpu_fold.storage.upgrade import Naming
from gpu_fold.study.allowed import check_environment, choose_method
from gpu_fold.study.course import Course, Request
from gpu_fold.study.registry import family_of_model, sections

MAX_CHAINS = 10_000_000
# A pilot has its own seed, so that the samples which count played no part in the choice.
PILOT_SEED_BIT = 1 << 63


@dataclass(frozen=True)
class Point:
    """`sampler` is the name of its method in its family. While a pilot runs, it is the pilot's."""

    parameters: Mapping[str, Any]
    family: Family
    sampler: str
    job: Any
    request: Request
    course: Course

    @property
    def method(self) -> Method:
        return self.family.methods[self.sampler]

    @property
    def state_naming(self) -> Naming:
        return Naming(self.family.state_columns(self.job), self.family.format_1)

    @property
    def request_digest(self) -> str:
        return self.request.digest(self.job.identity)

    @property
    def is_open(self) -> bool:
        """Whether the length of its run depends on its samples."""
        return bool(self.course.pilot or self.course.steps)

    @property
    def pilot(self) -> Pilot | None:
        """That which finds its ladder, if the study leaves that to one."""
        return _pilot(self.family, self.request, self.course.chosen)

    def analyse(self, samples: Samples) -> PointResult:
        return self.family.analyse(self.sampler, samples, self.parameters)

    def following(self, course: Course) -> "Point":
        return _point(self.parameters, self.family, self.request, course)

    def without_pilot(self) -> "Point":
        """A point like the one that will follow its pilot."""
        assert self.pilot
        return self.following(_with_any_ladder(self.course.chosen, self.pilot))

    def with_former_model(self) -> "Point":
        """The point as format 1 understood its [model] section."""
        request = self.request
        former = self.family.former_models.get(type(request.model), {})
        if not (keys := {k: v for k, v in former.items() if getattr(request.model, k) is None}):
            return self
        model = request.model.model_copy(update=keys)
        system = model._system(request.environment, request.folder)
        request = replace(request, model=model, system=system, inherited=keys)
        return replace(self, request=request).following(self.course)

    def with_former_defaults(self) -> "Point":
        """The point as format 1 understood its [sampler] section."""
        section = _section(_keys(self.request, self.course.chosen))
        method = _method(self.family, self.request, section)
        former = self.family.methods[method].former_defaults(section, self.request.system)
        chosen = {key: value for key, value in former.items() if key not in self.request.keys}
        return self.following(Course({**self.course.chosen, **chosen})) if chosen else self


def _with_any_ladder(chosen: Mapping[str, Any], pilot: Pilot) -> Course:
    return Course({**chosen, "temperatures": sorted({*pilot.fallback, *pilot.covers})})


def _section(keys: Mapping[str, Any]) -> Any:
    kind = sections("sampler")[keys["kind"]]
    # An enumeration that the product has chosen needs none of the keys of sampling.
    with at_key("sampler"):
        return kind.model_validate({k: v for k, v in keys.items() if k in kind.model_fields})


def _keys(request: Request, chosen: Mapping[str, Any]) -> dict[str, Any]:
    return {**request.keys, **chosen}


def _method(family: Family, request: Request, section: Any) -> str:
    return choose_method(request.model, section, family, request.system)


def _pilot(family: Family, request: Request, chosen: Mapping[str, Any]) -> Pilot | None:
    if "temperatures" in request.keys:
        return None
    section = _section(_keys(request, {**chosen, "temperatures": None}))
    return family.methods[_method(family, request, section)].pilot(section, request.system)


def _job(family: Family, request: Request, section: Any) -> tuple[str, Any]:
    sampler = _method(family, request, section)
    make_job = family.methods[sampler].job
    job = make_job(section, request.system, request.seed, request.repeats, request.folder)
    if job.chains > MAX_CHAINS:
        cause = f"a point has {job.chains:,} chains, and the limit is {MAX_CHAINS:,}."
        raise KeyedError("repeats", f"{cause} Lower repeats, walkers or temperatures.")
    together = job.pools if job.inseparable else job.pools[:1]
    if sum(pool.bytes_needed for pool in together) > MAX_BATCH_BYTES:
        cause = f"{job.chains:,} chains of this length, with their histograms, are too many"
        raise KeyedError("repeats", f"{cause} for a batch. Lower repeats, walkers or temperatures.")
    return sampler, job


def _point(
    parameters: Mapping[str, Any], family: Family, request: Request, course: Course
) -> Point:
    if course.pilot and (pilot := _pilot(family, request, course.chosen)):
        own = replace(request, seed=request.seed ^ PILOT_SEED_BIT, repeats=pilot.repeats)
        sampler, job = _job(family, own, _section(course.pilot))
        return Point(parameters, family, sampler, job, request, course)
    keys = _keys(request, course.chosen)
    if request.precision or family.methods[_method(family, request, _section(keys))].goal in keys:
        if not course.steps:
            _, job = _job(family, request, _section(keys | {"steps": 1}))
            first = job.first_look if isinstance(job, RandomJob) else None
            course = replace(course, steps=first and min(first, keys.get("steps", first)))
        keys["steps"] = course.steps
    else:
        course = replace(course, steps=None)
    return Point(parameters, family, *_job(family, request, _section(keys)), request, course)


def _chosen_sampler(family: Family, request: Request) -> Mapping[str, Any]:
    if family.choose_sampler is None:
        kinds = ", ".join(dict.fromkeys(kind_of(m.section) for m in family.methods.values()))
        raise KeyedError("sampler.kind", f"this model requires it. Choose from: {kinds}.")
    chosen = family.choose_sampler(request.system, request.keys)
    if (
        "chains" in request.keys
        and "chains" not in sections("sampler")[chosen["kind"]].model_fields
    ):
        raise KeyedError(
            "sampler.chains", f"the sampler of this model, {chosen['kind']}, has none."
        )
    return {key: value for key, value in chosen.items() if key not in request.keys}


def new_point(
    study: Any, folder: Path, parameters: Mapping[str, Any], notes: Sequence[str] = ()
) -> Point:
    """A point of a checked study, before any sample of it. Its files add to the list `notes`."""
    family, section = family_of_model(study.model), study.sampler or Automatic()
    check_environment(study, family)
    system = study.model._system(study.environment, folder)
    asked = _set_keys(section), study.seed, study.repeats, folder
    request = Request(study.model, study.environment, system, *asked, notes=notes)
    chosen = _chosen_sampler(family, request) if isinstance(section, Automatic) else {}
    if pilot := _pilot(family, request, chosen):
        # Whatever is wrong with the study's own keys must be refused now, and not after the pilot.
        _point(parameters, family, request, _with_any_ladder(chosen, pilot))
    return _point(parameters, family, request, Course(chosen, pilot=pilot.keys if pilot else None))


def with_successors(points: Sequence[Point]) -> list[Point]:
    """The points, and those that will follow their pilots, which may need other kernels."""
    return [*points, *(point.without_pilot() for point in points if point.course.pilot)]


def followed(points: Sequence[Point], courses: Mapping[int, Course]) -> list[Point]:
    """The points, with new courses for those of these numbers."""
    return [p.following(courses[n]) if n in courses else p for n, p in enumerate(points)]


def _set_keys(section: Any) -> dict[str, Any]:
    """The keys that differ from their defaults, and the kind if the study names one."""
    if isinstance(section, Automatic):
        return section._keys()
    fields, given = (
        type(section).model_fields,
        {*section._usual_defaults} & section.model_fields_set,
    )
    return {"kind": section.kind} | {
        k: v for k, v in section if v != fields[k].default or k in given
    }
