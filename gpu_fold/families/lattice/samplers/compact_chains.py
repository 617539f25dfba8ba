"""Ladders of homopolymers, as a source of compact conformations for a search."""

from collections.abc import Sequence
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from gpu_fold.backends.base import Backend
from gpu_fold.families.lattice import layout
from gpu_fold.families.lattice.model.geometry import Coordinates
from gpu_fold.families.lattice.model.hp import hp_protein
from gpu_fold.families.lattice.model.system import System
from gpu_fold.families.lattice.samplers.knot_tests import NEVER, KnotTests
from gpu_fold.families.lattice.samplers.levels import pair_levels
from gpu_fold.families.lattice.samplers.replica_exchange.batch import ExchangeBatch, ExchangeJob
from gpu_fold.families.lattice.samples import MOVE_NAMES

# The ladder runs from a frozen globule to a coil. Most rungs lie where chains are compact and can
# still move.
TEMPERATURES = (0.5, 0.65, 0.8, 0.95, 1.1, 1.4, 2.0, 5.0)
# Rebridging changes the knot of a dense chain, which no other move can.
MOVES = {"kink-jump": 3, "pull": 3, "rebridge": 4, "pivot": 0.2}
LADDERS, ROUND_STEPS = 32, 300


class Globules:
    def __init__(self, beads: int, seed: int, backend: Backend) -> None:
        system = System(hp_protein("H" * beads, Fraction(1), 3), None)
        job = ExchangeJob(
            system=system,
            levels=pair_levels(system),
            steps=NEVER,
            repeats=LADDERS,
            knot_interval=NEVER,
            interval=ROUND_STEPS,
            move_weights=tuple(MOVES.get(name, 0) for name in MOVE_NAMES),
            seed=seed,
            temperatures=TEMPERATURES,
        )
        self._batch, self._tests = ExchangeBatch(job.pools, backend), KnotTests(job.pools, backend)
        self._backend, self._packing = backend, job.packing

    def move(self) -> tuple[NDArray[np.int64], NDArray[np.bool_]]:
        """Run one round. Return each chain's number of contacts, and whether it is knotted."""
        batch, backend = self._batch, self._backend
        batch.launch(batch.step + ROUND_STEPS)
        every = backend.upload(np.ones(batch.chains, dtype=np.int32))
        verdicts = backend.download(self._tests.verdicts(batch.arguments, every))
        contacts = backend.download(batch.arguments.chains.count)[layout.PAIRS].astype(np.int64)
        return contacts, verdicts >= layout.KNOTTED

    def conformations(self, chains: NDArray[np.int64]) -> list[Coordinates]:
        sites = self._backend.download(self._batch.arguments.chains.site)
        return [self._packing.unpack(sites[:, chain]) for chain in chains]

    def plant(self, conformations: Sequence[Coordinates], contacts: Sequence[int]) -> None:
        """Replace half of the chains by copies of these conformations, taken in turn."""
        backend, chains = self._backend, self._batch.arguments.chains
        site, count = backend.download(chains.site), backend.download(chains.count)
        chosen = np.arange(self._batch.chains // 2) % len(contacts)
        site[:, : len(chosen)] = self._packing.pack(np.array(conformations))[chosen].T
        count[layout.PAIRS, : len(chosen)] = np.array(contacts)[chosen]
        chains = chains._replace(site=backend.upload(site), count=backend.upload(count))
        self._batch.arguments = self._batch.arguments._replace(chains=chains)
