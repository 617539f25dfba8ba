"""What a family of models tells the shared core. docs/develop/extending.md adds one.

Text such as "package.module:name" stands for an object that is imported on first use, since SciPy
and Matplotlib would delay the start of sampling.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from pkgutil import resolve_name
from typing import Any

from threadpoolctl import ThreadpoolController

from gpu_fold.analysis.advice import advised
from gpu_fold.backends.base import Backend
from gpu_fold.backends.kernel import Kernel
from gpu_fold.keys.fields import Section
from gpu_fold.results import PointResult
from gpu_fold.samples import Columns, Samples
from gpu_fold.sampling.batch import Batch
from gpu_fold.sampling.job import Job, Pool
from gpu_fold.sampling.state import Progressed, State


@cache
def _thread_pools(_analysis: str) -> ThreadpoolController:
    """Looking for them is slow, and an analysis may load more."""
    return ThreadpoolController()


def _on_one_thread(analysis: str, *arguments: Any) -> Any:
    """The last bits of a threaded sum would depend on the number of cores."""
    analyse = resolve_name(analysis)
    with _thread_pools(analysis).limit(limits=1):
        return analyse(*arguments)


def analyse_with(
    analysis: str, presentation: str | None, parameters: Mapping[str, Any], samples: Samples
) -> PointResult:
    point: PointResult = _on_one_thread(analysis, samples, parameters)
    return replace(advised(point, samples), _presentation=presentation)


@dataclass(frozen=True, kw_only=True)
class Pilot:
    """A short run that finds a ladder. Its analysis gives the diagnostic `suggested_temperatures`.

    It is made longer until that suggestion has settled. A pilot that is itself a ladder moves to
    the suggested temperatures each time.
    """

    # Its first [sampler] section.
    keys: Mapping[str, Any]
    most_steps: int
    repeats: int = 8
    # The coldest and the warmest temperature that the model allows, and any that must be covered.
    limits: tuple[float, float]
    covers: Sequence[float] = ()
    # The ladder to take if the pilot finds no heat capacity at all.
    fallback: Sequence[float]


@dataclass(frozen=True, eq=False, kw_only=True)
class Method:
    """One sampler for one kind of system, from its section of the study to a result."""

    section: type[Section]
    # The keys of the section that it takes. A study that sets any other is refused.
    accepts: Sequence[str]
    # The values of `start` that it takes, if it takes that key.
    starts: Sequence[str] = ("opposite", "unfolded", "native")
    # A key that, if it is set, ends the run at the first look whose result has the diagnostic
    # `reached`. `steps` is then only a cap. The pools need not share a batch, as they would to stop
    # at once.
    goal: str | None = None
    # What it samples. Methods of one family that share a section differ in this.
    system: type = object
    # Takes the section, the system, the seed, the repeats and the folder of the study.
    job: Callable[..., Job]
    # Starts pools on a backend, or restores them from their states.
    batch: Callable[[Sequence[Pool], Backend, Sequence[State]], Batch]
    # Joins the states of a job's pools into its samples.
    assemble: Callable[[Any, Sequence[Progressed]], Samples]
    samples: type[Samples]
    # Takes the samples and the swept parameters, and gives a `PointResult`.
    analysis: str
    # Takes the section and the system of a study without `temperatures`. It gives the pilot that
    # is to find them, or None if the job has a default.
    pilot: Callable[[Any, Any], Pilot | None] = lambda *_: None
    # Takes the section and the system, and gives each key whose default has changed with the value
    # that it had in format 1. A run that was stored without its choices goes on under those.
    former_defaults: Callable[[Any, Any], Mapping[str, Any]] = lambda *_: {}


@dataclass(frozen=True, eq=False, kw_only=True)
class Family:
    """Models that share their environments, samplers, analysis and figures."""

    # Each has a method `_system(environment, folder)`, which gives what is sampled.
    models: Sequence[type[Section]]
    # The environments that the models take beside bulk, each with the keys that count for them.
    environments: Mapping[type[Section], Sequence[str]] = field(default_factory=dict)
    # Stored points carry these names, so they never change.
    methods: Mapping[str, Method]
    # Each key of a model whose default has been corrected, with the value that it had in format 1.
    # Such a key is None unless it is set. A run that was begun under these values goes on so.
    former_models: Mapping[type[Section], Mapping[str, Any]] = field(default_factory=dict)
    # For a study that names no sampler. It takes the system and the keys of [sampler] that are
    # set, and gives the `kind` with any further keys.
    choose_sampler: Callable[[Any, Mapping[str, Any]], Mapping[str, Any]] | None = None
    # What to tell a user who sets a key that is refused, by its dotted name.
    advice: Mapping[str, str] = field(default_factory=dict)
    # The kernels that its batches launch. The self-test and the generated headers follow from them.
    kernels: Sequence[Kernel] = ()
    # For a family that our kernels do not move. It takes whether to use a GPU, the threads, and
    # the rank of this process on its machine.
    backend: Callable[[bool, int | None, int | None], Backend] | None = None
    # The arrays of a job's states that have named columns. N stands for any number in a name.
    state_columns: Callable[[Any], Mapping[str, Columns]] = lambda _: {}
    # The columns that those arrays, and the datasets of its samples, had in format 1.
    format_1: Mapping[str, Sequence[str]] = field(default_factory=dict)
    # Every table that its results can have. A run never replaces such a file of another run.
    tables: Sequence[str]
    # Takes all the results of a sweep, and gives them back with what compares several.
    across_points: str | None = None
    # Its `gpu_fold.report.presentation.Presentation`: the labels, charts and notes of its report.
    presentation: str | None = None
    # Further folders in the output of a run, each with its writer. That takes the `Results` and the
    # folder, which it makes if it has anything to write.
    folders: Mapping[str, str] = field(default_factory=dict)

    def keys_taken(self, section: type[Section]) -> list[str]:
        """The keys of an environment's or a sampler's section that some model here takes."""
        keys = (key for m in self.methods.values() if m.section is section for key in m.accepts)
        return list(dict.fromkeys([*self.environments.get(section, ()), *keys]))

    def analyse(self, method: str, samples: Samples, parameters: Mapping[str, Any]) -> PointResult:
        return analyse_with(self.methods[method].analysis, self.presentation, parameters, samples)

    def compare(self, points: Sequence[PointResult]) -> Sequence[PointResult]:
        return _on_one_thread(self.across_points, points) if self.across_points else points
