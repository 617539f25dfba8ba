"""The exact dynamics of a short chain under kink jumps. It shares no code with gpu_fold."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

from tests.reference import enumeration


def _outcomes(chain, bead, units):
    """The equally likely results of drawing a bead, each as {bead: site}."""
    if bead in (0, len(chain) - 1):
        anchor = chain[1 if bead == 0 else -2]
        return [{bead: anchor + unit} for unit in units if (anchor + unit != chain[bead]).any()]
    before, here, ahead = chain[bead - 1 : bead + 2]
    corner = before + ahead - here
    if bead + 2 < len(chain) and (corner == chain[bead + 2]).all():
        arms = [u for u in units if not u @ (ahead - here) and (before + u != here).any()]
        return [{bead: before + arm, bead + 1: corner + arm} for arm in arms]
    return [{bead: corner}]


class MasterEquation:
    """Over all conformations in bulk, or all placements in a box."""

    def __init__(self, native, dimension=3, box=None, hydrophobic=(), cranks=True):
        beads, self.box = len(native) + 1, box
        units = enumeration.UNITS[: 2 * dimension]
        states = (
            enumeration.placements(beads, box, "box", dimension)
            if box
            else enumeration.walks(beads, dimension)
        )
        self.index = {state.tobytes(): number for number, state in enumerate(states)}
        self.pairs = enumeration.native_pairs(states, native)
        self.native = self.pairs == self.pairs.max()
        outer = enumeration.at_wall(states, "box", box, dimension) if box else 0 * states[..., 0]
        self.wall_h = outer[:, list(hydrophobic)].sum(axis=1)
        moves = []
        for number, state in enumerate(states):
            for bead in range(beads):
                outcomes = _outcomes(state, bead, units)
                for outcome in outcomes:
                    moved = state.copy()
                    moved[list(outcome)] = list(outcome.values())
                    target = self.index.get((moved if box else moved - moved[0]).tobytes(), number)
                    if target != number and (cranks or len(outcome) == 1):
                        moves.append((number, target, 1 / beads / len(outcomes)))
        self.source, self.target, self.chance = map(np.array, zip(*moves, strict=True))

    def step(self, temperature, attract_h=0):
        """The transition matrix, `[from, to]`."""
        depth = self.pairs + attract_h * self.wall_h
        gain = (depth[self.target] - depth[self.source]) / temperature
        rates = self.chance * np.exp(np.minimum(gain, 0))
        moves = sparse.csr_array((rates, (self.source, self.target)), (len(depth),) * 2)
        return moves + sparse.diags_array(1 - moves.sum(axis=1))

    def mean_passage(self, temperature):
        """From a uniform start, in which the native states count as 0."""
        waiting = np.flatnonzero(~self.native)
        within = self.step(temperature).tocsr()[waiting][:, waiting]
        times = spsolve((sparse.eye_array(len(waiting)) - within).tocsc(), np.ones(len(waiting)))
        return times.sum() / len(self.native)

    def surviving(self, temperature, steps):
        backward, weights = self.step(temperature).T.tocsr(), ~self.native / len(self.native)
        shares = [weights.sum()]
        for _ in range(max(steps)):
            weights = backward @ weights * ~self.native
            shares.append(weights.sum())
        return np.array(shares)[steps]

    def cycle_yields(self, start, temperature, strengths, stage_length, cycles):
        """For the chains that enter each cycle."""
        weights, yields = np.zeros(len(self.native)), []
        weights[self.index[start.tobytes()]] = 1
        stages = [self.step(temperature, strength).T.tocsr() for strength in strengths]
        for _ in range(cycles):
            for backward in stages:
                for _ in range(stage_length):
                    weights = backward @ weights
            yields.append(weights @ self.native / weights.sum())
            weights = weights * ~self.native
        return np.array(yields)


def grown_contacts(native, temperature, growth):
    """The mean native contacts at the end of each length, as a chain grows out of a line."""
    weights, means, units = (
        {((0, 3, 0), (0, 2, 0), (0, 1, 0), (0, 0, 0)): 1.0},
        [],
        enumeration.UNITS[:4],
    )
    for beads in range(4, len(native) + 2):
        states = enumeration.walks(beads, 2)
        states = states - states[:, -1:]
        states = states[states[..., 1].min(axis=1) == 0]
        index = {tuple(map(tuple, state)): n for n, state in enumerate(states.tolist())}
        pairs, step = enumeration.native_pairs(states, native), np.zeros((len(states),) * 2)
        for number, state in enumerate(states):
            for bead in range(beads):
                for outcome in (outcomes := _outcomes(state, bead, units)):
                    moved = state.copy()
                    moved[list(outcome)] = list(outcome.values())
                    to = index.get(
                        tuple(map(tuple, (moved - moved[-1] * [1, 0, 0]).tolist())), number
                    )
                    chance = min(np.exp((pairs[to] - pairs[number]) / temperature), 1)
                    step[number, to] += chance / beads / len(outcomes)
        step += np.diag(1 - step.sum(axis=1))
        shares = np.array([weights.get(state, 0) for state in index])
        shares = shares @ np.linalg.matrix_power(step, growth * beads)
        means.append(shares @ pairs)
        pushed = ((*((x, y + 1, 0) for x, y, _ in state), (0, 0, 0)) for state in index)
        weights = dict(zip(pushed, shares, strict=True))
    return np.array(means)
