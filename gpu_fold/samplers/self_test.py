"""Run short cases on a backend beside the CPU twin, and refuse it unless every bit agrees."""

from collections.abc import Iterator
from fractions import Fraction

import numpy as np

from gpu_fold.backends.arguments import flatten
from gpu_fold.backends.base import Backend, BackendUnavailableError
from gpu_fold.models.box import Cage
from gpu_fold.models.go import NATIVES, GoModel, decorations, native_from
from gpu_fold.models.system import System
from gpu_fold.samplers.job import ExchangeJob
from gpu_fold.samplers.levels import choose_levels
from gpu_fold.samplers.replica_exchange import ExchangeBatch


def _cases() -> Iterator[ExchangeJob]:
    """Each compiled variant: narrow and wide sites, and ladders too large for shared memory."""
    for steps, box, rungs in (
        (NATIVES["k31"], 6, 41),
        (NATIVES["k52"], 17, 7),
        (NATIVES["k52"], 6, 250),
        (NATIVES["k52"], 17, 250),
    ):
        native = native_from(steps)
        model = GoModel(native, decorations(native)["ctc01"], Fraction(1))
        system = System(model, Cage(box, Fraction(1, 2), Fraction(1, 4)))
        yield ExchangeJob(
            system=system,
            levels=choose_levels(system),
            temperatures=tuple(np.linspace(0.4, 1.2, rungs).tolist()),
            steps=420,
            move_weights=(6, 3, 1),
            swap_interval=100,
            start_folded=False,
            seed=1,
            repeats=1 + 160 // rungs,
        )


def differences(job: ExchangeJob, backend: Backend, oracle: Backend) -> list[str]:
    """The kernel arguments that differ after one launch of the job on each."""
    states = []
    for each in (backend, oracle):
        arguments = ExchangeBatch(job.pools, each).arguments
        schedule = arguments.schedule._replace(stop_step=np.int64(job.steps))
        each.replica_exchange(arguments._replace(schedule=schedule))
        arrays = {name: value for name, _, value in flatten(arguments) if value.ndim}
        states.append({name: each.download(value) for name, value in arrays.items()})
    return [name for name in states[0] if not np.array_equal(states[0][name], states[1][name])]


def self_test(backend: Backend, oracle: Backend) -> None:
    for job in _cases():
        try:
            wrong = differences(job, backend, oracle)
        except Exception as error:  # CuPy's compile, driver and loader errors share no other base
            reason = " ".join(f"{type(error).__name__}: {error}".split())
            raise BackendUnavailableError(f"the GPU self-test could not run ({reason})") from error
        if wrong:
            raise BackendUnavailableError(
                f"the GPU failed its self-test: it differs from the CPU in {', '.join(wrong)}"
            )
