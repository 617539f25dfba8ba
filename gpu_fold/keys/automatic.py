"""The [sampler] section of a study that leaves the kind of sampler to the product."""

from typing import Any, Literal

from pydantic import Field

from gpu_fold.keys.fields import Section, Whole
from gpu_fold.keys.moves import Moves
from gpu_fold.keys.precision import USUAL_PRECISION, Precision
from gpu_fold.keys.replica_exchange import CycleSeconds, Start
from gpu_fold.keys.temperatures import Temperature, Temperatures


class Automatic(Section):
    """Its keys mean the same for every sampler that may be chosen. `steps` are of one chain."""

    kind: Literal["auto"] = "auto"
    precision: Precision | None = None
    steps: Whole | None = Field(default=None, ge=1, le=10**11)
    chains: Whole | None = Field(default=None, ge=1, le=1_000_000)
    temperatures: Temperatures | None = None
    moves: Moves | None = None
    swap_interval: Whole | None = Field(default=None, ge=1, le=10**9)
    start: Start | None = None
    working_temperature: Temperature | None = None
    cycle_seconds: CycleSeconds | None = None
    keep_conformations: Whole | None = Field(default=None, ge=0, le=10**7)
    knots: bool | None = None
    knot_interval: Whole | None = Field(default=None, ge=1, le=10**15)

    def _keys(self) -> dict[str, Any]:
        """Those that pass to the chosen sampler."""
        given = {key: value for key, value in self if value is not None and key != "kind"}
        return given if self.steps or self.precision else given | {"precision": USUAL_PRECISION}
