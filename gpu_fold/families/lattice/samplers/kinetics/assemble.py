"""From the states of a kinetics job's pools to its samples."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpu_fold.families.lattice import layout
from gpu_fold.families.lattice.model.walks import sites_of
from gpu_fold.families.lattice.samplers.assemble import chain_fields
from gpu_fold.families.lattice.samplers.kept_walks import kept_walks
from gpu_fold.families.lattice.samplers.kinetics.films import first_frame
from gpu_fold.families.lattice.samplers.kinetics.job import KineticsJob
from gpu_fold.families.lattice.samples import PassageSamples
from gpu_fold.sampling.frames import saved_in
from gpu_fold.sampling.state import Progressed, State, by_pool


def _readings(job: KineticsJob, parts: Sequence[Progressed]) -> dict[str, Any]:
    """The readings of Q that all the runs have."""
    sums = np.zeros((len(job.readings), 3), dtype=np.int64)
    for _, state in parts:
        own = state.get("readings", sums[:0])
        sums[: len(own)] += own
    whole = sums[:, 0] == max(sum(pool.chains for pool, _ in parts), 1)
    return {"reading_time": job.readings[whole] - job.warm_up, "reading_sums": sums[whole]}


def _given(job: KineticsJob, repeats: NDArray[np.int64]) -> dict[str, Any]:
    if job.given is None:
        return {}
    energy = job.given_counts @ -np.array(job.system.strengths, dtype=np.float64)
    return {"given": job.given, "given_energy": energy.round(9), "given_to": job.given_to(repeats)}


def _frames(job: KineticsJob, parts: Sequence[Progressed]) -> dict[str, Any]:
    """Each film ends with the last conformation of its run.

    Where its position is not followed, a chain is centred in each frame.
    """
    frames = []
    for pool, state in parts:
        for row, (chain, run) in enumerate(saved_in(pool)):
            last = sites_of(state["origins"].T[[chain]], state["bonds"].T[[chain]])[0]
            film = dict(
                zip(state["frame_step"][row].tolist(), state["frame_sites"][row], strict=True)
            )
            film[int(state["taken"][chain])] = last
            frames += [
                (run, step, sites) for step, sites in film.items() if step >= first_frame(job)
            ]
    if not frames:
        return {}
    runs, steps, sites = map(np.array, zip(*sorted(frames, key=lambda f: f[:2]), strict=True))
    systems = map(job.system_at, steps)
    energies = [
        each.energy(chain[: each.beads]) for each, chain in zip(systems, sites, strict=True)
    ]
    packing = job.packing
    free = list(packing.axes[packing.located :])
    sites[..., free] -= np.rint(sites[..., free].mean(axis=1, keepdims=True)).astype(sites.dtype)
    times = steps - job.warm_up
    return {
        "frame_run": runs,
        "frame_time": times,
        "frame_energy": np.array(energies),
        "frame_sites": sites,
    }


def assemble(job: KineticsJob, parts: Sequence[Progressed]) -> PassageSamples:
    """Runs lie in the order of their repeats. A run that was interrupted counts as censored."""
    repeat = np.array([number for pool, _ in parts for number in pool.repeats], dtype=np.int64)
    order = np.argsort(np.repeat(repeat, job.runs), kind="stable")

    def of_runs(name: str, *rows: int) -> NDArray[Any]:
        arrays = np.zeros((*rows, 0), dtype=np.int64), *(state[name] for _, state in parts)
        return np.concatenate(arrays, axis=-1)[..., order]

    traces = [sum(state["trace"] for _, state in own) for own in by_pool(parts).values()]
    trace = np.array(traces, dtype=np.int64).reshape(-1, len(job.wall_factors), layout.TRACES)
    knot_time, knotted = of_runs("knotting", 2)[:, : None if job.knot_interval else 0]
    protein, taken = job.system.protein, of_runs("taken")
    first = np.arange(len(order)) % job.runs < job.keep
    last_seen: State = {
        "shape": of_runs("bonds", protein.beads - 1).T[first].astype(np.int8),
        "origin": of_runs("origins", 3).T[first].astype(np.int16),
        "repeat": np.repeat(np.sort(repeat), job.runs)[first],
        "step": taken[first],
        "ensemble": np.zeros(int(first.sum()), dtype=np.int64),
    }
    return PassageSamples(
        kept=kept_walks(job, last_seen) if first.any() else None,
        system=job.system.identity,
        strengths=np.array(job.system.strengths, dtype=np.float64),
        contacts=0 if protein.native is None else protein.pair_count,
        temperature=job.temperature,
        stop_energy=math.nan if job.stop_energy is None else job.stop_energy,
        warm_up=job.warm_up,
        cycle_length=job.cycle_length,
        cycle_seconds=job.cycle_seconds,
        wall_factors=np.array(job.wall_factors, dtype=np.float64),
        knot_interval=job.knot_interval,
        steps_wanted=job.steps - job.warm_up,
        runs_wanted=job.chains,
        complete=len(repeat) == job.repeats and all(s["step"] == job.steps for _, s in parts),
        attempts=int(taken.sum()),
        accepted=int(of_runs("accepted").sum()),
        time=(taken - job.warm_up).clip(min=0),
        arrived=of_runs("running") == 0,
        knot_time=knot_time,
        knotted=knotted > 0,
        stop_pairs=np.array(job.stop_pairs or (-1, protein.pair_count)),
        last_pairs=of_runs("counts", layout.COUNTS)[layout.PAIRS],
        grown=bool(job.growth),
        **_readings(job, parts),
        **_given(job, np.sort(repeat)),
        **_frames(job, parts),
        **chain_fields(job.system),
        stage_samples=trace[..., layout.SAMPLES],
        stage_native=trace[..., layout.NATIVE_SAMPLES],
        stage_counts=trace[..., : layout.FIRST_TERM],
    )
