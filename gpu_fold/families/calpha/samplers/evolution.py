"""A population of force fields, and its evolution (Perego and Potestio 2018, equations 11 to 21).

A gene is the stiffness of two neighbouring bending angles, or of two neighbouring torsions.
"""

import itertools
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from gpu_fold.sampling.state import State

MAX_STIFFNESS = 200
FIRST_STIFFNESSES, LOW_FIT_STIFFNESSES = (20, 40, 60, 80), (30, 60)
# The width of the Fermi function that counts a run as folded, and the weight of the newest test in
# the moving average.
SWITCH_WIDTH, SMOOTHING = 0.2, 0.03
FRAGMENTS = 6


@dataclass(frozen=True)
class Evolution:
    """The rules of the evolution. In one cycle, each force field tries `mutations` mutations.

    Without `crossover`, the force fields evolve independently.
    """

    beads: int
    population: int
    mutations: int
    mutation_size: float
    threshold: float
    crossover: bool
    winners: int
    low_fit: int

    @property
    def _first_beads(self) -> NDArray[np.int64]:
        """The first bead of each gene."""
        return np.append(np.arange(0, self.beads - 2, 2), np.arange(0, self.beads - 3, 2))

    def expressed(
        self, genes: NDArray[np.float64]
    ) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """The stiffness of each turn, and of each torsion."""
        turns, torsions = np.split(genes.repeat(2, axis=-1), [self.beads - 2 + self.beads % 2], -1)
        return turns[..., : self.beads - 2], torsions[..., : self.beads - 3]

    def founders(self) -> State:
        """The first population. Each force field has one bending and one torsional stiffness.

        The first four force fields have each of FIRST_STIFFNESSES once.
        """
        kinds = len(FIRST_STIFFNESSES)
        pairs = [(k, (k + shift) % kinds) for shift in range(kinds) for k in range(kinds)]
        chosen = np.take(
            FIRST_STIFFNESSES, [*itertools.islice(itertools.cycle(pairs), self.population)]
        )
        genes = chosen.repeat([(self.beads - 1) // 2, (self.beads - 2) // 2], axis=1) * 1.0
        return {
            "genes": genes,
            "best_genes": genes[0].copy(),
            "deviation": np.full(self.population, np.inf),
            "success": np.zeros(self.population),
            "accepted": np.zeros(self.population),
            "rankings": np.zeros((0, 3, self.population)),
        }

    def mutated(self, genes: NDArray[np.float64], rng: np.random.Generator) -> NDArray[np.float64]:
        """Mutate a gene of each force field (equation 13), reflecting at 0 and MAX_STIFFNESS."""
        trial, chosen = genes.copy(), rng.integers(genes.shape[1], size=len(genes))
        trial[np.arange(len(genes)), chosen] += self.mutation_size * rng.standard_normal(len(genes))
        return np.abs(np.where(trial > MAX_STIFFNESS, 2 * MAX_STIFFNESS - trial, trial))

    def judge(
        self,
        state: State,
        trial: NDArray[np.float64],
        squares: NDArray[np.float64],
        rng: np.random.Generator,
    ) -> None:
        """Accept or refuse each mutation (equations 15, 16 and 19 to 21).

        `squares` is the least mean squared deviation, as `[force field, run]`. A lost run has NaN.
        It counts as not folded, and its mutation is refused.
        """
        deviation, luck = squares.mean(axis=1), rng.standard_exponential(len(squares))
        taken = deviation <= state["deviation"] + luck
        state["genes"][taken], state["deviation"][taken] = trial[taken], deviation[taken]
        state["accepted"] += taken
        folded = np.nan_to_num(
            0.5 + np.tanh((self.threshold - squares) / SWITCH_WIDTH / 2) / 2
        ).mean(axis=1)
        # The share is rounded, since the last bit of tanh differs between libraries.
        state["success"] += SMOOTHING * (folded.round(9) - state["success"])

    def rank(self, state: State, rng: np.random.Generator) -> None:
        """End a cycle by ranking the force fields (equation 18).

        The moving average began at 0, so it is divided by the sum of its weights.
        """
        success = state["success"] / (1 - (1 - SMOOTHING) ** self.mutations)
        row = [success.round(9), state["deviation"], state["accepted"] / self.mutations]
        state["rankings"] = np.concatenate([state["rankings"], [row]])
        order = np.lexsort((state["deviation"], -row[0]))
        state["best_genes"] = state["genes"][order[0]].copy()
        state["success"][:] = state["accepted"][:] = 0
        if self.crossover:
            winners, losers = order[: self.winners], order[self.winners :]
            state["genes"][losers] = self._hybrids(state["genes"][winners], len(losers), rng)
            state["deviation"][losers] = np.inf

    def _hybrids(
        self, winners: NDArray[np.float64], count: int, rng: np.random.Generator
    ) -> NDArray[np.float64]:
        """The chain is cut at random, and each fragment takes its genes from a random parent."""
        places = self._first_beads
        parents = np.vstack(
            [winners, rng.uniform(*LOW_FIT_STIFFNESSES, (self.low_fit, len(places)))]
        )
        cuts = rng.integers(self.beads - 2, size=(count, 1, FRAGMENTS - 1))
        fragment = (places[:, None] > cuts).sum(axis=2)
        parent = np.take_along_axis(
            rng.integers(len(parents), size=(count, FRAGMENTS)), fragment, 1
        )
        return parents[parent, np.arange(len(places))]
