"""The chains of a lattice batch in its pools' states, which hold bonds and not packed sites."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpu_fold.backends.base import Backend
from gpu_fold.families.lattice.arguments import Chains, ExchangeArguments, WangLandauArguments
from gpu_fold.families.lattice.model.geometry import Coordinates, unit_steps
from gpu_fold.families.lattice.samplers.job import ChainJob
from gpu_fold.sampling.job import Pool
from gpu_fold.sampling.state import State, joined, spans

NO_SCORE = np.iinfo(np.int32).min


def shapes_of(sites: NDArray[Any], job: ChainJob) -> State:
    """From packed sites `[bead, chain]`, the first sites and the directions of the bonds."""
    packing, packed_bonds = job.packing, np.diff(sites, axis=0)
    bonds = np.zeros(packed_bonds.shape, dtype=np.int8)
    for direction, unit in enumerate(packing.pack(unit_steps(job.system.protein.dimension))):
        bonds[packed_bonds == unit] = direction
    return {"origin": packing.origins(sites[0]).T.astype(np.int16), "shape": bonds}


def bare_states(chains: Chains, pools: Sequence[Pool], step: int) -> Iterator[State]:
    """The conformations and streams of chains that are on the host."""
    origins, bonds = shapes_of(chains.site, pools[0].job).values()
    for pool, own in zip(pools, spans(pool.chains for pool in pools), strict=True):
        yield {
            "step": np.array(step, dtype=np.int64),
            "origins": origins[:, own],
            "bonds": bonds[: pool.job.system.beads - 1, own],
            "counts": chains.count[:, own].copy(),
            "streams": chains.stream[:, own].copy(),
        }


def restore_bare(chains: Chains, pools: Sequence[Pool], states: Sequence[State]) -> None:
    packing = pools[0].job.packing
    chains.site[0] = packing.pack(joined(states, "origins").T)
    units = packing.pack(unit_steps(3))
    for own, state in zip(spans(pool.chains for pool in pools), states, strict=True):
        chains.site[1:, own] = 0
        chains.site[1 : 1 + len(state["bonds"]), own] = units[state["bonds"]]
    np.cumsum(chains.site, axis=0, dtype=packing.dtype, out=chains.site)
    chains.count[:], chains.stream[:] = joined(states, "counts"), joined(states, "streams")


def chain_states(
    arguments: ExchangeArguments | WangLandauArguments,
    pools: Sequence[Pool],
    backend: Backend,
    step: int,
) -> Iterator[State]:
    """The arrays of each pool's state that all the equilibrium samplers have."""
    packing, records = pools[0].job.packing, arguments.records
    chains = Chains(*(backend.download(v) if v.ndim else v for v in arguments.chains))
    history, scores, best = map(
        backend.download, (records.history, records.best_score, records.best_site)
    )
    places = spans(pool.chains for pool in pools)
    leaders = [own.start + scores[own].argmax() for own in places]
    walks = packing.unpack(best.T[leaders]).astype(np.int16)
    states = bare_states(chains, pools, step)
    for own, leader, walk, state in zip(places, leaders, walks, states, strict=True):
        yield state | {
            "history": history[own].copy(),
            "best_chain": np.array(leader - own.start, dtype=np.int64),
            "best_score": np.array(scores[leader]),
            "best_conformation": walk[: 1 + len(state["bonds"])],
        }


def restore_chains(
    arguments: ExchangeArguments | WangLandauArguments,
    pools: Sequence[Pool],
    states: Sequence[State],
) -> None:
    """Restore the chains of these states into arguments that are still on the host."""
    packing, records = pools[0].job.packing, arguments.records
    restore_bare(arguments.chains, pools, states)
    records.history[:] = joined(states, "history")
    for own, state in zip(spans(pool.chains for pool in pools), states, strict=True):
        leader = own.start + state["best_chain"]
        records.best_score[leader] = state["best_score"]
        best = packing.pack(state["best_conformation"])
        records.best_site[: len(best), leader] = best


def best_of(states: Iterable[State]) -> Coordinates | None:
    """The first conformation with the best score, or None if none has been recorded."""
    leader = max(states, key=lambda state: int(state["best_score"]))
    return (
        None if leader["best_score"] == NO_SCORE else leader["best_conformation"].astype(np.int64)
    )
