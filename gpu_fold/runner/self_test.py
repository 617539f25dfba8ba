"""Run short cases on a backend beside the CPU twin, and refuse it unless every bit agrees."""

from collections.abc import Iterator, Sequence
from pkgutil import resolve_name
from typing import Any, cast

import numpy as np

from gpu_fold.backends.base import Backend, BackendUnavailableError
from gpu_fold.backends.checks import named_values
from gpu_fold.backends.cuda.launch import GpuLaunch
from gpu_fold.backends.cuda.source_text import Variant
from gpu_fold.backends.kernel import Kernel
from gpu_fold.runner.launches import compile_kernels
from gpu_fold.sampling.self_test_case import SelfTest
from gpu_fold.study.point import Point
from gpu_fold.study.registry import FAMILIES

Variants = set[tuple[Kernel, Variant]]


class _Rehearsal:
    """A backend that runs nothing. It notes the variants that a GPU would be asked to compile."""

    cpu_threads = 1
    upload = download = staticmethod(np.asarray)

    def __init__(self) -> None:
        self.variants: Variants = set()

    def launch(self, kernel: Kernel, arguments: tuple[Any, ...]) -> None:
        chosen = set()

        def compiled(variant: Variant) -> Any:
            chosen.add(variant)
            return lambda *_, **__: None

        kernel.on_gpu(GpuLaunch(compiled, dict(named_values(arguments)), np.empty), arguments)
        # A launch without steps may name no variant, and then any of them may be needed.
        self.variants |= {(kernel, variant) for variant in chosen or kernel.variants}


def needed_variants(points: Sequence[Point] | None) -> Variants:
    """The variants that these points launch. Without points, those of every kernel."""
    if points is None:
        return {(k, each) for family in FAMILIES for k in family.kernels for each in k.variants}
    rehearsal = _Rehearsal()
    compile_kernels(points, cast(Backend, rehearsal))
    return rehearsal.variants


def cases(needed: Variants) -> Iterator[tuple[SelfTest, Variants]]:
    """The cases that test the `needed` variants, each with all the variants that it launches.

    A case that would compile another variant too is taken only if it covers what the rest do not.
    """
    found = []
    for name in sorted({kernel.self_tests for kernel, _ in needed}):
        for case in resolve_name(name)():
            rehearsal = _Rehearsal()
            case.batch(case.job.pools, rehearsal).compile()
            found.append((case, rehearsal.variants))
    untested = set(needed)
    for case, variants in sorted(found, key=lambda pair: len(pair[1] - needed)):
        if variants <= needed or variants & untested:
            untested -= variants
            yield case, variants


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


def self_test(backend: Backend, oracle: Backend, points: Sequence[Point] | None = None) -> None:
    """Test the kernels that these points need, or else all kernels."""
    for case, variants in cases(needed_variants(points)):
        names = sorted({kernel.name for kernel, _ in variants})
        test = f"self-test of the kernel{'s' * (len(names) > 1)} {' and '.join(names)}"
        try:
            with backend.own_stream():
                wrong = differences(case, backend, oracle)
                case.batch(case.job.pools, backend).compile()  # tries CuPy's own operations too
        except Exception as error:  # CuPy's compile, driver and loader errors share no other base
            reason = " ".join(f"{type(error).__name__}: {error}".split())
            raise BackendUnavailableError(f"the GPU could not run its {test} ({reason})") from error
        if wrong:
            raise BackendUnavailableError(
                f"the GPU failed its {test}: it differs from the CPU in {', '.join(wrong)}"
            )
