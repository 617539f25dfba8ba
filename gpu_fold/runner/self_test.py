"""Run short cases on a backend beside the CPU twin, and refuse it unless every bit agrees."""

from collections.abc import Iterator
from pkgutil import resolve_name

import numpy as np

from gpu_fold.backends.base import Backend, BackendUnavailableError
from gpu_fold.backends.checks import named_values
from gpu_fold.sampling.self_test_case import SelfTest
from gpu_fold.study.registry import FAMILIES


def cases() -> Iterator[SelfTest]:
    """The cases of every kernel. Those that two kernels share are given once."""
    names = (kernel.self_tests for family in FAMILIES for kernel in family.kernels)
    for name in dict.fromkeys(names):
        yield from resolve_name(name)()


def differences(case: SelfTest, backend: Backend, oracle: Backend) -> list[str]:
    """The names of the kernel arguments that differ after the job has run on each backend."""
    states = []
    for each in (backend, oracle):
        batch = case.batch(case.job.pools, each)
        # A ladder's `advance` would empty the histograms, which must be compared too.
        getattr(batch, "launch", batch.advance)(case.job.steps)
        values = named_values(batch.arguments)
        arrays = {name: each.download(value) for name, value in values if value.ndim}
        states.append(arrays | {name: arrays[name].sum(axis=0) for name in case.summed})
    return [name for name in states[0] if not np.array_equal(states[0][name], states[1][name])]


def self_test(backend: Backend, oracle: Backend) -> None:
    for case in cases():
        try:
            wrong = differences(case, backend, oracle)
        except Exception as error:  # CuPy's compile, driver and loader errors share no other base
            reason = " ".join(f"{type(error).__name__}: {error}".split())
            raise BackendUnavailableError(f"the GPU self-test could not run ({reason})") from error
        if wrong:
            raise BackendUnavailableError(
                f"the GPU failed its self-test: it differs from the CPU in {', '.join(wrong)}"
            )
