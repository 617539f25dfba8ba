"""The kernel arguments and the samples of ladders whose energies are continuous, and binned."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gpu_fold.backends import layout
from gpu_fold.backends.arguments import Rungs, Spectrum
from gpu_fold.samples import MAX_BLOCKS
from gpu_fold.sampling.aligned import Aligned
from gpu_fold.sampling.batch_arguments import for_all_chains
from gpu_fold.sampling.cells import stacked
from gpu_fold.sampling.job import Pool
from gpu_fold.sampling.state import move_tally_names

NO_ENERGY = np.iinfo(np.int32).max


class Bins(NamedTuple):
    """A job's bins of energy: `levels` rows of `sums` columns, from `floor` in steps of `width`.

    `floor` and `width` are in fixed point.
    """

    floor: int
    width: int
    levels: int
    sums: int

    @staticmethod
    def spanning(floor: float, top: float, width: float, sums: int) -> "Bins":
        fixed = int(width * layout.ENERGY_SCALE)
        levels = int((top - floor) * layout.ENERGY_SCALE / fixed)
        return Bins(int(floor * layout.ENERGY_SCALE), fixed, levels, sums)

    @property
    def device_bytes(self) -> int:
        return 8 * self.levels * self.sums

    def stored_bytes(self, rounds: int, repeats: int, rungs: int) -> int:
        blocks = min(rounds, MAX_BLOCKS) + 1
        cells = min(blocks * self.levels, rounds * repeats * rungs)
        return 8 * (cells * (self.sums + 1) + blocks * rungs * layout.RUNG_TALLIES)


def _coldness(job: Any, boltzmann: float) -> NDArray[np.int64]:
    scale = 1 << layout.LOG_BITS
    return np.array([round(scale / (layout.LN_2 * boltzmann * t)) for t in job.temperatures])


def starting_rungs(pools: Sequence[Pool], tempering: bool = False, boltzmann: float = 1) -> Rungs:
    """The temperatures of a new batch, in which each chain is on a rung of its own."""
    count = sum(pool.chains for pool in pools)
    return Rungs(
        rungs=np.int32(len(pools[0].job.temperatures)),
        tempering=np.int32(tempering),
        slot=np.arange(count, dtype=np.int32),
        occupant=np.arange(count, dtype=np.int32),
        coldness=for_all_chains(pools, lambda job: _coldness(job, boltzmann)),
        balance=np.zeros(count, dtype=np.int32),
        swap_budget=np.zeros(count, dtype=np.int32),
    )


def empty_spectrum(pools: Sequence[Pool]) -> Spectrum:
    starts = np.cumsum([0, *(pool.job.bins.levels for pool in pools)], dtype=np.int32)
    bins, sizes = pools[0].job.bins, [pool.chains for pool in pools]
    return Spectrum(
        levels=starts[-1],
        sums=np.int32(bins.sums),
        floor=for_all_chains(pools, lambda job: [job.bins.floor]),
        level_width=for_all_chains(pools, lambda job: [job.bins.width]),
        first_level=np.repeat(starts[:-1], sizes),
        top_level=for_all_chains(pools, lambda job: [job.bins.levels - 1]),
        histogram=np.zeros((starts[-1], bins.sums), dtype=np.int64),
        tally=np.zeros((sum(sizes), layout.RUNG_TALLIES), dtype=np.int64),
    )


def binned_fields(job: Any, aligned: Aligned) -> tuple[dict[str, Any], NDArray[np.int64]]:
    """The fields of `BinnedSamples` except those of the moves, and all the sums of its cells."""
    tally, (cell, sums) = aligned.tally, stacked(aligned.cells, job.bins.sums)
    return aligned.fields | {
        "temperatures": np.array(job.temperatures),
        "working_temperature": job.working_temperature,
        "level_width": job.bins.width / layout.ENERGY_SCALE,
        "cell": cell,
        "cell_samples": sums[:, layout.LEVEL_SAMPLES],
        "cell_energy": sums[:, layout.LEVEL_ENERGY] / layout.ENERGY_SCALE,
        "rung_samples": tally[..., layout.RUNG_SAMPLES],
        "rung_energy": tally[..., layout.RUNG_ENERGY] / layout.ENERGY_SCALE,
        "offers": tally[..., layout.RUNG_OFFERS],
        "swaps": tally[..., layout.RUNG_SWAPS],
        "round_trips": tally[..., layout.RUNG_TRIPS].sum(axis=2),
    }, sums


def move_fields(tally: NDArray[np.int64], moves: int) -> dict[str, Any]:
    """The fields `accepted` and `tried` of a ladder with so many kinds of move."""
    return {
        "accepted": tally[..., layout.RUNG_ACCEPTED :][..., :moves],
        "tried": tally[..., layout.RUNG_TRIED :][..., :moves],
    }


def tally_names(moves: Sequence[str] = ()) -> tuple[str, ...]:
    """The columns of a rung's tally. The spare columns that these moves leave stay zero."""
    if len(moves) > layout.RUNG_MOVES:
        raise ValueError(f"a rung has room for {layout.RUNG_MOVES} moves. Raise RUNG_MOVES.")
    spare = (f"spare {place}" for place in range(len(moves), layout.RUNG_MOVES))
    return (*layout.RUNG_TALLY_NAMES, *move_tally_names([*moves, *spare]))


def format_1_tally(moves: Sequence[str] = ("spare 0", "spare 1", "spare 2")) -> tuple[str, ...]:
    """The columns of a rung's tally in format 1, which stored no names. They must never change."""
    return ("samples", "energy", "offers", "swaps", "round_trips", *move_tally_names(moves))
