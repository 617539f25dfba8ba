"""Testing a batch's chains for knots, between the launches of its sampler."""

from collections.abc import Sequence

import numpy as np

from gpu_fold.backends.arguments import Array
from gpu_fold.backends.base import Backend
from gpu_fold.families.lattice import layout
from gpu_fold.families.lattice.arguments import (
    ChainArguments,
    Closure,
    ExchangeArguments,
    KnotArguments,
    Verdicts,
    WangLandauArguments,
)
from gpu_fold.families.lattice.kernels import KNOTS
from gpu_fold.families.lattice.samplers.job import LatticeJob
from gpu_fold.sampling.batch_arguments import transferred
from gpu_fold.sampling.job import Pool
from gpu_fold.structure.closure import centre_weights

NEVER = 1 << 62


def describe_closure(job: LatticeJob) -> Closure:
    """The room for crossings is several times what KMT reduction leaves in a compact chain."""
    beads = job.system.beads * bool(job.knot_interval)
    crossings = 32 + beads // 2 if beads else 0
    return Closure(
        corners=np.int32(beads),
        centre_weight=centre_weights(job.system.beads)[:beads].astype(np.int32),
        max_crossings=np.int32(crossings),
        scratch_words=np.int32(max(6 * beads + 2 * crossings + crossings**2, 1)),
    )


class KnotTests:
    """A batch's tests for knots. They fall on multiples of `knot_interval`, at ends of rounds."""

    def __init__(self, pools: Sequence[Pool], backend: Backend) -> None:
        self._interval: int = pools[0].job.knot_interval or NEVER
        self._backend = backend
        self._closure = transferred(describe_closure(pools[0].job), backend.upload)

    def next_step(self, step: int) -> int:
        return (step // self._interval + 1) * self._interval

    def is_due(self, step: int) -> bool:
        return step % self._interval == 0

    def compile(self, arguments: ChainArguments) -> None:
        if self._closure.corners:
            self.verdicts(arguments, self._filled(arguments, 0))

    def count(
        self, arguments: ExchangeArguments | WangLandauArguments, wanted: Array = None
    ) -> None:
        """Add the verdicts on the chains just sampled, by default all, to the histogram."""
        wanted, records = (
            self._filled(arguments, 1) if wanted is None else wanted,
            arguments.records,
        )
        rows = (getattr(records, name) for name in Verdicts._fields[2:])
        self._launch(arguments, Verdicts(wanted, self._filled(arguments, 0), *rows))

    def verdicts(self, arguments: ChainArguments, wanted: Array) -> Array:
        """The verdict on each chain. Those that are not `wanted` count as REDUCED."""
        verdict, histogram = self._filled(arguments, layout.REDUCED), np.zeros((0, 0), np.int64)
        no_rows = np.int32(0), np.int32(0), wanted, arguments.chains.count
        self._launch(
            arguments, Verdicts(wanted, verdict, *no_rows, self._backend.upload(histogram))
        )
        return verdict

    def _filled(self, arguments: ChainArguments, value: int) -> Array:
        return self._backend.upload(np.full(arguments.chains.chains, value, dtype=np.int32))

    def _launch(self, arguments: ChainArguments, verdicts: Verdicts) -> None:
        self._backend.launch(
            KNOTS, KnotArguments(arguments.models, arguments.chains, self._closure, verdicts)
        )
