"""What the runner asks of a batch."""

from typing import Protocol

from gpu_fold.sampling.state import State


class Batch(Protocol):
    """Pools whose chains move together. Every chain has made `step` of its `steps`."""

    chains: int

    @property
    def step(self) -> int: ...

    @property
    def steps(self) -> int: ...

    def compile(self) -> None: ...

    def advance(self, stop: int) -> None: ...

    def states(self) -> list[State]:
        """The state of each pool. Asking for them does not change the rest of the run."""
