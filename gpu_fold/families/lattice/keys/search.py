"""The [sampler] section of a search for the lowest energy."""

from pathlib import Path
from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator

from gpu_fold.families.lattice.keys.samplers import refuse_a_positive_goal
from gpu_fold.families.lattice.layout import KIND_BITS, MAX_SEARCH_BEADS, MILESTONES
from gpu_fold.families.lattice.model.system import System
from gpu_fold.families.lattice.samplers.levels import contact_levels
from gpu_fold.families.lattice.samplers.search.batch import SearchJob
from gpu_fold.families.lattice.samples import MOVE_NAMES
from gpu_fold.keys.fields import KeyedError, Number, Section, Whole, at_key


class Search(Section):
    """Look for the lowest energy by regrowing fragments of the chain. It gives no averages.

    Each repeat has so many `chains`, each of which tries at most `steps` regrowths. The run ends
    soon after any of them has reached `stop_at_energy`.
    """

    kind: Literal["search"] = "search"
    steps: Whole | None = Field(default=None, ge=1, le=1 << MILESTONES - 1)
    chains: Whole = Field(default=1, ge=1, le=1_000_000)
    stop_at_energy: Number | None = None

    @model_validator(mode="after")
    def _require_an_end(self) -> Self:
        if self.steps is None and self.stop_at_energy is None:
            raise KeyedError("steps", "this key is required, unless `stop_at_energy` is given.")
        return self

    def _build(self, system: System, seed: int, repeats: int, folder: Path) -> SearchJob:
        assert self.steps, "the steps of its next look are set, also where the study has none"
        letters = len(set(system.protein.sequence))
        if system.beads > MAX_SEARCH_BEADS or letters >> KIND_BITS:
            cause = f"a search takes chains of up to {MAX_SEARCH_BEADS:,} beads"
            raise KeyedError("sampler.kind", f"{cause}, of up to {(1 << KIND_BITS) - 1} letters.")
        refuse_a_positive_goal(self.stop_at_energy, system)
        ends = np.array(system.strengths)[:, None] * np.array(system.count_ranges, dtype=object)
        if self.stop_at_energy is not None and self.stop_at_energy < (
            bound := float(-ends.max(axis=1).sum())
        ):
            cause = f"no conformation has an energy below {bound:g}, so none can reach this."
            raise KeyedError("sampler.stop_at_energy", cause)
        job = SearchJob(
            system=system,
            levels=contact_levels(system),
            steps=self.steps,
            interval=1,
            move_weights=tuple(float(name == "regrow") for name in MOVE_NAMES),
            seed=seed,
            repeats=repeats,
            searches=self.chains,
            stop_energy=self.stop_at_energy,
        )
        if system.walls:
            with at_key("environment"):
                assert job.plan
        return job
