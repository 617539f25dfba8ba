"""What the runner asks of a batch."""

from typing import Protocol

from gpu_fold.sampling.state import State


class Batch(Protocol):
    """Pools that move together. All its chains have made `step` of their `steps`."""

    chains: int

    @property
    def step(self) -> int: ...

    @property
    def steps(self) -> int: ...

    def compile(self) -> None: ...

    def advance(self, stop: int) -> None: ...

    def states(self) -> list[State]:
        """One for each pool. Taking them changes nothing that follows."""
