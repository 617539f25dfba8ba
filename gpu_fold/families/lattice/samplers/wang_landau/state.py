"""Conversions between the arrays of a Wang-Landau batch and the states of its pools."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from gpu_fold.backends.base import Backend
from gpu_fold.families.lattice import layout
from gpu_fold.families.lattice.arguments import WangLandauArguments
from gpu_fold.families.lattice.samplers.state import restore_chains
from gpu_fold.sampling.blocks import filled_rows
from gpu_fold.sampling.job import Pool
from gpu_fold.sampling.state import State, joined, restore_slots, spans

# The rows of a repeat's state that are stored. The others only give its place in the batch.
_LEARNT = slice(layout.DEPOSIT, None)


@dataclass(frozen=True)
class Place:
    """Where one pool lies along each axis of its batch's arrays."""

    pool: Pool
    repeats: slice
    chains: slice
    columns: slice
    levels: slice
    joint_rows: slice


def places_of(pools: Sequence[Pool]) -> list[Place]:
    sizes = [
        (
            len(p.repeats),
            p.chains,
            len(p.repeats) * p.job.classes.size,
            p.job.levels.size,
            p.job.classes.size,
        )
        for p in pools
    ]
    return list(map(Place, pools, *map(spans, zip(*sizes, strict=True))))


def read_stages(
    arguments: WangLandauArguments, backend: Backend, places: Sequence[Place], rounds: int
) -> Iterator[State]:
    """Each pool's sums over the `rounds` that the present stage has sampled."""
    _, _, walkers, estimates, records, _ = arguments
    download, windows = backend.download, int(walkers.windows)
    table, tally = download(estimates.table), download(records.tally)
    levels, sums = filled_rows(records.histogram, layout.SAMPLES, backend)
    joint = download(estimates.joint_histogram)
    stays = download(walkers.walker_state)[layout.LONGEST_STAY]
    ends = np.stack([download(walkers.lowest), download(walkers.highest)], axis=1)
    for place in places:
        repeats = len(place.pool.repeats)
        own = table[:, place.columns].reshape(len(table), repeats, -1)
        ln_g, visits = own[layout.LN_G], own[layout.VISITS]
        by_window = tally[place.chains].reshape(repeats, -1, windows, layout.TALLIES).sum(axis=1)
        rows = slice(*np.searchsorted(levels, [place.levels.start, place.levels.stop]))
        filled = np.flatnonzero(cells := joint[place.joint_rows].ravel())
        yield {
            "rounds": np.array(rounds, dtype=np.int64),
            "ln_g": ln_g - np.take_along_axis(ln_g, visits.argmax(axis=1)[:, None], axis=1),
            "visits": visits.copy(),
            "window_scores": ends[place.chains].reshape(repeats, -1, 2)[:, :windows],
            "window_samples": by_window[..., layout.TAKEN],
            "window_swaps": by_window[..., layout.SWAPS],
            "descents": by_window[..., layout.ROUND_TRIPS].sum(axis=1),
            "longest_stay": stays[place.chains].reshape(repeats, -1).max(axis=1),
            "levels": (levels[rows] - place.levels.start).astype(np.int32),
            "sums": sums[rows],
            "joint_cells": filled.astype(np.int32),
            "joint_samples": cells[filled],
        }


def with_stages(state: State, stages: Sequence[State]) -> State:
    named = {f"stage{n}_{k}": v for n, stage in enumerate(stages) for k, v in stage.items()}
    return {**state, "stages": np.array(len(stages), dtype=np.int64), **named}


def stages_of(state: State) -> list[State]:
    prefixes = [f"stage{number}_" for number in range(state["stages"])]
    return [
        {name.removeprefix(prefix): v for name, v in state.items() if name.startswith(prefix)}
        for prefix in prefixes
    ]


def walker_states(
    arguments: WangLandauArguments,
    backend: Backend,
    places: Sequence[Place],
    table_before: NDArray[np.int64],
) -> Iterator[State]:
    _, _, walkers, estimates, records, _ = arguments
    slots, lowest, highest, standing, table, learnt, tally = map(
        backend.download,
        (
            *(walkers.slot, walkers.lowest, walkers.highest, walkers.walker_state),
            *(estimates.table, estimates.repeat_state, records.tally),
        ),
    )
    for place in places:
        own = standing[:, place.chains].copy()
        own[layout.LEVEL] -= place.columns.start
        yield {
            "phase": np.array([estimates.learning, estimates.measuring]),
            "slots": slots[place.chains] - place.chains.start,
            "windows": np.stack([lowest[place.chains], highest[place.chains]]),
            "walkers": own,
            "table": table[:, place.columns].copy(),
            "table_before": table_before[:, place.columns],
            "repeats": learnt[_LEARNT, place.repeats].copy(),
            "tally": tally[place.chains].copy(),
        }


def restored(
    arguments: WangLandauArguments, places: Sequence[Place], states: Sequence[State]
) -> WangLandauArguments:
    """Fill starting arguments on the host from these states, with the sums of any open stage."""
    _, _, walkers, estimates, records, _ = arguments
    pools = [place.pool for place in places]
    restore_chains(arguments, pools, states)
    restore_slots(walkers, pools, states)
    walkers.lowest[:], walkers.highest[:] = joined(states, "windows")
    walkers.walker_state[:] = joined(states, "walkers")
    estimates.table[:] = joined(states, "table")
    estimates.repeat_state[_LEARNT] = joined(states, "repeats")
    records.tally[:] = joined(states, "tally", axis=0)
    for place, state in zip(places, states, strict=True):
        walkers.walker_state[layout.LEVEL, place.chains] += place.columns.start
        if state["open_rounds"]:
            stage = stages_of(state)[-1]
            records.histogram[place.levels][stage["levels"]] = stage["sums"]
            cells = estimates.joint_histogram[place.joint_rows].reshape(-1)
            cells[stage["joint_cells"]] = stage["joint_samples"]
    learning, measuring = states[0]["phase"]
    return arguments._replace(estimates=estimates._replace(learning=learning, measuring=measuring))
