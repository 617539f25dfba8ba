"""What a study asks of one point, and what the product has decided for it so far.

A study may leave open the sampler, the ladder and the number of steps. The decisions depend on the
samples alone, and are stored with the checkpoints, so a run that was stopped never makes others.
"""

import hashlib
import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from gpu_fold.keys.fields import Section

# These keys change no sample, or only the number of them.
_FREE_KEYS = {"steps", "precision", "cycles", "working_temperature", "cycle_seconds"}


@dataclass(frozen=True)
class Request:
    """A point as its study gives it. `keys` are those that are set in its [sampler] section."""

    model: Any
    environment: Section | None
    system: Any
    keys: Mapping[str, Any]
    seed: int
    repeats: int
    folder: Path
    # The keys of [model] that the study leaves open, and that its folder was begun with.
    inherited: Mapping[str, Any] = field(default_factory=dict)
    # What had to be assumed about the files that this point was the first to name.
    notes: Sequence[str] = ()

    @property
    def precision(self) -> Mapping[str, float | str]:
        return self.keys.get("precision") or {}

    def digest(self, identity: str) -> str:
        """The same for every study that continues this point, whatever was chosen for it."""
        kept = {key: value for key, value in self.keys.items() if key not in _FREE_KEYS}
        text = json.dumps([identity, self.seed, kept], sort_keys=True, default=str)
        return hashlib.sha256(text.encode()).hexdigest()[:20]


@dataclass(frozen=True)
class Course:
    """The decisions about one point. JSON holds every field.

    A look is an analysis of the samples so far, after which the run decides whether to go on.
    """

    # The keys of [sampler] that the product has chosen.
    chosen: Mapping[str, Any] = field(default_factory=dict)
    # The value of `sampler.steps` at the next look, if the study asks for a precision or a goal.
    steps: int | None = None
    # The steps of each earlier look, with the errors that all estimates then had.
    looks: Sequence[tuple[int, Mapping[str, float | None]]] = ()
    # The steps of the first look at which the checks passed.
    passed: int | None = None
    # While a pilot runs in place of the point, its [sampler] section and the ladder that it last
    # proposed.
    pilot: Mapping[str, Any] | None = None
    proposed: Sequence[float] = ()
    # The number of looks in a row, up to the last, that found fault with a chosen ladder.
    complaints: int = 0
    # The number of times that sampling has begun anew, and the attempts that were thereby dropped.
    restarts: int = 0
    dropped: int = 0
