"""How a study runs. None of this changes a finished result."""

import math
import time
from dataclasses import dataclass, field
from numbers import Real

from gpu_fold.errors import InputError, whole_number

CHECKPOINT_SECONDS = 300.0
DESIGN_ROUNDS = 3
NET_ROUNDS, NET_BATCH, NET_CHECK, NET_SIZE = 3, 32, 30, 200_000
# At most this share of `max_time` is set aside for the last checkpoint.
MAX_RESERVE = 0.1


@dataclass(frozen=True)
class RunOptions:
    backend: str = "auto"
    threads: int | None = None
    max_time: float | None = None
    batch_memory: float | None = None
    checkpoint_every: float = CHECKPOINT_SECONDS
    started: float = field(default_factory=time.monotonic)

    def __post_init__(self) -> None:
        if self.threads is not None:
            object.__setattr__(self, "threads", whole_number("threads", self.threads))
        for name in ("max_time", "batch_memory", "checkpoint_every"):
            if (value := getattr(self, name)) is not None:
                if not (isinstance(value, Real) and float(value) > 0):
                    shown = value if isinstance(value, Real) else repr(value)
                    raise InputError(
                        f"{name.replace('_', '-')}: should be greater than 0, not {shown}."
                    )
                object.__setattr__(self, name, float(value))

    @property
    def seconds_left(self) -> float:
        return (self.max_time or math.inf) - (time.monotonic() - self.started)

    def is_time_up(self, reserve: float, afterwards: float = 0) -> bool:
        """Whether no more is left than `reserve` seconds for a checkpoint, and `afterwards`."""
        return self.seconds_left < min(reserve, MAX_RESERVE * (self.max_time or 0)) + afterwards
