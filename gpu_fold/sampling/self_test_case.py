"""One case of the self-test, which runs on a GPU and on the CPU before a study trusts the GPU."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from gpu_fold.backends.base import Backend
from gpu_fold.sampling.job import Job, Pool


class SelfTest(NamedTuple):
    """A short job, after which every array in its batch's `arguments` must agree to the bit."""

    batch: Callable[[Sequence[Pool], Backend], Any]
    job: Job
    # Backends split these arrays differently along the first axis, so only their sums agree.
    summed: Sequence[str] = ()
