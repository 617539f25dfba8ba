"""Averages of any sequence at any temperature, from kept conformations (Henning 2015, equation 22).

docs/models/mutations.md gives the reasons for the tests that a prediction must pass.
"""

from collections.abc import Iterator, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any

import numpy as np
from numpy.typing import NDArray
from threadpoolctl import threadpool_limits

from gpu_fold.analysis.exponentials import normalise
from gpu_fold.analysis.jackknife import jackknife_error
from gpu_fold.analysis.kept_ensembles import Source
from gpu_fold.results import Table
from gpu_fold.tools.mutations.mbar import pool, times
from gpu_fold.tools.mutations.scoring import scorer_for

# The effective samples that a reliable prediction needs. The need doubles with each mutation after
# the first, since each can favour rarer conformations.
MIN_EFFECTIVE = 100
# The share of a prediction's weight that may come from sources that have not converged, and the
# share that may come from sources that do not overlap with its main ones.
MAX_DOUBTFUL, MAX_APART = 0.1, 0.01
# A weight counts as 0 if ln of its ratio to the largest is below this. The square of any other is
# still a normal float, and so is fast to compute with.
LEAST_LN_WEIGHT = -30.0
# The number of pairs of a sequence and a conformation that are scored at once.
CPU_CELLS, GPU_CELLS = 1 << 21, 1 << 26
MIN_BLOCK = 32
# Each thread that solves MBAR holds copies of its matrix.
MAX_SOLVING = 4


@contextmanager
def _workers(threads: int) -> Iterator[Executor]:
    """Threads that each do whole sums, so that the last bits do not depend on their number."""
    with threadpool_limits(limits=1), ThreadPoolExecutor(threads) as workers:
        yield workers


class Reweighter:
    """Predicts averages from sources whose scorers have the same `rules`. `xp` is NumPy or CuPy."""

    def __init__(
        self,
        sources: Sequence[Source],
        temperatures: Sequence[float],
        xp: Any = np,
        threads: int = 1,
    ) -> None:
        self.sources = [source for source in sources if len(source.copies)][:1] or list(sources)
        self.scorer, self._xp, self._threads = scorer_for(sources[0].kept), xp, threads
        self._sequences = self.scorer.encoded([source.kept.sequence for source in self.sources])
        with _workers(min(threads, MAX_SOLVING)) as workers:
            self.pooled = pooled = pool(self.scorer, self.sources, temperatures, workers)
        self.names = "energy", "heat_capacity", *pooled.observables
        # Each estimate's weights as a multiple of the first's, and those times each observable.
        change = pooled.ln_weight_rn - pooled.ln_weight_rn[0]
        factor = np.exp(np.maximum(change - change.max(axis=1, keepdims=True), LEAST_LN_WEIGHT))
        factor = (factor * np.isfinite(change)).T
        weighted = np.hstack([factor, *(factor * v[:, None] for v in pooled.observables.values())])
        self._features = xp.asarray(pooled.features)
        self._ln_weight, self._factor, self._weighted = (
            xp.asarray(np.ascontiguousarray(each, dtype=self.scorer.dtype))
            for each in (pooled.ln_weight_rn[0], factor, weighted)
        )

    def weights(self, sequence: str, temperature: float) -> NDArray[np.float64]:
        """The weight of each pooled conformation for this sequence. The weights sum to 1."""
        coefficients = self.scorer.coefficients(self.scorer.encoded([sequence]))[0]
        energy = times(self.pooled.features, coefficients)
        return normalise(self.pooled.ln_weight_rn[0] - energy / temperature)[0]

    def predict(self, sequences: NDArray[np.uint8], temperature: float) -> Table:
        conformations, features = self._features.shape
        cells = CPU_CELLS if self._xp is np else GPU_CELLS
        size = max(cells // max(conformations, features), MIN_BLOCK)
        blocks = [sequences[first : first + size] for first in range(0, len(sequences), size)]
        doubtful = np.array([not source.is_sound_at(temperature) for source in self.sources])

        def score(block: NDArray[np.uint8]) -> Table:
            with np.errstate(divide="ignore", invalid="ignore"):
                return self._table(block, temperature, doubtful)

        with _workers(self._threads) as workers:
            tables = list((workers.map if self._xp is np else map)(score, blocks))
        return {name: np.concatenate([table[name] for table in tables]) for name in tables[0]}

    def might_support(self, sequences: NDArray[np.uint8]) -> NDArray[np.bool_]:
        """False where no weights could make a prediction reliable, which spares scoring it."""
        sizes, found = [own.stop - own.start for own in self.pooled.slices], []
        for some in np.array_split(sequences, sequences.size * len(sizes) // CPU_CELLS + 1):
            covering, _, needed = self._demands(some)
            found.append(covering.any(axis=1) & (covering @ sizes >= needed))
        return np.concatenate(found)

    def _demands(self, sequences: NDArray[np.uint8]) -> tuple[NDArray[Any], ...]:
        """Three things about each sequence, which decide whether a prediction is reliable.

        They are the sources that can take all its conformations, the mutations that separate it
        from the nearest of those, and the effective samples that it needs.
        """
        covering = self.scorer.covers(self._sequences, sequences)
        apart = (sequences[:, None] != self._sequences).sum(axis=2)
        eligible = covering | ~covering.any(axis=1, keepdims=True)
        mutations = apart.min(axis=1, where=eligible, initial=self.scorer.length)
        needed = MIN_EFFECTIVE * 2.0 ** (mutations.clip(1, 60) - 1)
        return covering, mutations, needed * bool(len(self.pooled.unit_sizes))

    def _sums(self, sequences: NDArray[np.uint8], temperature: float) -> list[NDArray[np.float64]]:
        """Five sums over the conformations, for each sequence. All the heavy work is here.

        Three are for each jackknife estimate: the weights times the observables, times E and times
        E^2. Two are for each source: the weights, and their squares.

        """
        xp, dtype = self._xp, self.scorer.dtype
        coefficients = xp.asarray(self.scorer.coefficients(sequences).astype(dtype))
        step = max(GPU_CELLS // 8 // self._features.shape[1], 1)
        pieces = [
            coefficients @ self._features[first : first + step].astype(dtype, copy=False).T
            for first in range(0, self._features.shape[0], step)
        ]
        energy = xp.hstack(pieces) if len(pieces) > 1 else pieces[0]
        weight = energy * (-1 / temperature)
        weight += self._ln_weight
        weight -= weight.max(axis=1, keepdims=True)
        counted = weight > LEAST_LN_WEIGHT
        xp.exp(xp.maximum(weight, LEAST_LN_WEIGHT, out=weight), out=weight)
        weight *= counted
        moment = weight * energy
        sums = [weight @ self._weighted, moment @ self._factor]
        moment *= energy
        sums.append(moment @ self._factor)
        for values in weight, xp.multiply(weight, weight, out=moment):
            sums.append(
                xp.stack([values[:, own].sum(axis=1) for own in self.pooled.slices], axis=1)
            )
        return [(each if xp is np else xp.asnumpy(each)).astype(np.float64) for each in sums]

    def _table(
        self, sequences: NDArray[np.uint8], temperature: float, doubtful: NDArray[np.bool_]
    ) -> Table:
        weighted, first, second, weight_ts, square_ts = self._sums(sequences, temperature)
        total, *others = weighted.reshape(len(sequences), -1, first.shape[1]).transpose(1, 2, 0)
        energy = first.T / total
        variance = np.maximum(second.T / total - energy**2, 0)
        averages = energy, variance / temperature**2, *(each / total for each in others)
        exact, table = not len(self.pooled.unit_sizes), Table()
        for name, values in zip(self.names, averages, strict=True):
            error = 0 * values[0] if exact else jackknife_error(values, self.pooled.unit_sizes)
            table |= {name: values[0], f"{name}_err": error}

        covering, mutations, needed = self._demands(sequences)
        kish, covered = (
            np.nan_to_num((weight_ts * own).sum(axis=1) ** 2 / (square_ts * own).sum(axis=1))
            for own in (True, covering)
        )
        # Correlated samples scatter as fewer independent ones would.
        independent = np.where(variance[0] > 1e-9, variance[0] / table["energy_err"] ** 2, np.inf)
        effective = np.minimum(np.minimum(kish, covered), np.nan_to_num(independent))
        share_ts, group = weight_ts / weight_ts.sum(axis=1, keepdims=True), self.pooled.group
        by_group = share_ts @ (group[:, None] == np.unique(group))
        doubts = {
            "no source has all its t": ~covering.any(axis=1),
            "few effective samples": effective < needed,
            "its sources have not converged": share_ts @ doubtful > MAX_DOUBTFUL,
            "its sources do not overlap": (by_group.max(axis=1) < 1 - MAX_APART)
            | (not self.pooled.converged),
        }
        doubt = np.select(list(doubts.values()), list(doubts), "")
        return {
            **table,
            "mutations": mutations,
            "effective_samples": effective,
            "reliable": doubt == "",
            "doubt": doubt,
        }
