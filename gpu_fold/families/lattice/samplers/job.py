"""What the jobs of all lattice samplers have in common."""

import math
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpu_fold.families.lattice import layout
from gpu_fold.families.lattice.model.geometry import Coordinates
from gpu_fold.families.lattice.model.packing import LONG, Packing, packing_for
from gpu_fold.families.lattice.model.regions import REGIONS, has_regions, start_in
from gpu_fold.families.lattice.model.system import System
from gpu_fold.families.lattice.samplers.engines import (
    lockstep_cost,
    needs_table,
    table_bytes,
    table_cost,
)
from gpu_fold.families.lattice.samplers.levels import Classes, Levels
from gpu_fold.families.lattice.samples import COUNT_NAMES, MOVE_NAMES, VERDICT_NAMES
from gpu_fold.samples import MAX_POOLS, extremes_of
from gpu_fold.sampling.job import Job, MonteCarloJob

# The bytes of a chain's streams, counts, labels and tallies, with the copies made at the start.
_CHAIN_BYTES = 640
# The advice of the samplers that need long chains, when they leave a GPU idle.
TRY_POPULATION = 'For a small error soon, sampler.kind = "population" makes better use of a GPU.'


def class_settings(classes: Classes, bins: Sequence[int]) -> list[int]:
    """The strides of the optional terms appear only if one is used, or old runs could not go on."""
    origin, strides = classes.linear_form()
    used = strides[: None if strides[layout.FIRST_TERM :].any() else layout.FIRST_TERM]
    return [origin, *used.tolist(), classes.band_bits, *bins]


@dataclass(frozen=True, eq=False, kw_only=True)
class LatticeJob(Job):
    """`levels` are the rows of the histogram.

    Chains are tested for knots every `knot_interval` steps, unless that is 0.
    """

    system: System
    levels: Levels
    knot_interval: int = 0
    cycle_seconds: float = math.nan

    @property
    def identity(self) -> str:
        return self.system.identity

    @property
    def conformation_bytes(self) -> int:
        return self.system.beads + 5

    @property
    def sum_names(self) -> tuple[str, ...]:
        """The columns of the histogram."""
        verdicts = VERDICT_NAMES if self.knot_interval else ()
        terms = COUNT_NAMES[layout.FIRST_TERM :] if self.system.terms else ()
        return (*layout.SUM_NAMES, *verdicts, *terms)

    @property
    def sums(self) -> int:
        return len(self.sum_names)

    @property
    def settings(self) -> dict[str, Any]:
        """A count beyond the first four appears only if it is used, or old runs could not go on."""
        origin, strides = self.levels.linear_form()
        stride = dict(zip(COUNT_NAMES, strides.tolist(), strict=True))
        rows = [origin, *map(stride.pop, ("pairs", "wall_h", "wall_p", "weighted"))]
        others = {f"{name}_stride": value for name, value in stride.items() if value}
        return super().settings | {"rows": rows, "knot_interval": self.knot_interval} | others


@dataclass(frozen=True, eq=False, kw_only=True)
class ChainJob(MonteCarloJob, LatticeJob):
    """Monte Carlo on a lattice."""

    move_names = MOVE_NAMES

    # "unfolded", "native", or "opposite" for the extremes of `extremes_of`.
    start: str = "unfolded"
    # Whether the occupancy engine moves its chains. By default the faster engine does.
    with_table: bool | None = None

    @property
    def opposed(self) -> int:
        """The number of slow variables in which the pools' starts differ."""
        by_walls = self.system.walls and not has_regions(self.system)
        return (self.start == "opposite") * (2 if by_walls else 1)

    @cached_property
    def _starts(self) -> list[tuple[Coordinates, NDArray[np.int64]]]:
        if self.opposed and has_regions(self.system):
            pools = range(min(REGIONS, self.repeats))
            chains = [start_in(self.system, pool, bool(extremes_of(pool)[0])) for pool in pools]
        elif self.opposed:
            pools = range(min(2**self.opposed, self.repeats))
            chains = [self.system.extreme(*map(bool, extremes_of(pool))) for pool in pools]
        else:
            chains = [self.system.start(folded=self.start == "native")]
        return [(chain, self.system.counts(chain)) for chain in chains]

    def start_of(self, pool: int) -> tuple[Coordinates, NDArray[np.int64]]:
        """The conformation in which the chains of a pool start, and its counts."""
        return self._starts[pool % len(self._starts)]

    @property
    def settings(self) -> dict[str, Any]:
        return super().settings | ({"start": self.start} if self.opposed else {})

    @cached_property
    def packing(self) -> Packing:
        """The packing of the sites, which says which engine moves the chains."""
        has_table = self.with_table
        if has_table is None:
            together = self.chains if self.inseparable else self.pools[0].chains
            has_table = needs_table(self.system, self._step_shares, self.chains, together)
        return packing_for(self.system, LONG if has_table else None)

    @property
    def _step_shares(self) -> dict[str, float]:
        """The share of the steps that costs as much as each move."""
        return self._move_shares

    @cached_property
    def step_cost(self) -> float:
        cost = table_cost if self.packing.has_table else lockstep_cost
        return cost(self.system, self._step_shares)

    @property
    def kernel_key(self) -> Hashable:
        sites = np.dtype(self.packing.dtype), self.system.beads
        return sites, self.chains_per_repeat, bool(self.knot_interval), self.system.compiled_terms

    @property
    def lockstep_key(self) -> Hashable:
        """Proteins may differ, and so may their lengths, up to the next power of two.

        A GPU waits for the longest chain. Knot tests and kept conformations need one length.
        """
        system, protein = self.system, self.system.protein
        alike = self.knot_interval or self.keep
        lengths = system.beads if alike else system.rounded_length
        model = lengths, protein.dimension, protein.weights is None, system.compiled_terms
        room = system.walls and system.walls.round, self.packing
        schedule = self.steps, self.move_weights, self.interval, self.seed, self.knot_interval
        return model, room, schedule, self.chains_per_repeat, self.keep

    @property
    def neighbour_key(self) -> Hashable:
        return self.system.interactions

    def device_bytes(self, repeats: int) -> int:
        """Each pool is charged a share of its protein's entry.

        Beside longer chains a pool takes up to half as much again, for which the limits leave room.
        """
        protein = self.system.protein
        words = 6 * protein.pair_count + protein.beads**2 * (protein.weights is not None)
        working = 4 * 4 * protein.beads
        if self.packing.has_table:
            words = 6 * len(protein.native_contacts) + 2 * protein.beads
            working = table_bytes(protein.beads)
        words += (
            self.system.walls.size**3 if self.system.walls and len(self.system.blocked_sites) else 0
        )
        entry = 4 * words // min(self.repeats, MAX_POOLS)
        return entry + repeats * self.chains_per_repeat * (_CHAIN_BYTES + working)
