"""Neutral nets: the sequences that pass a threshold, and that point mutations join.

Sequences are arrays of bytes here, so that a million of them sort and compare quickly.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from gpu_fold.results import Table
from gpu_fold.tools.mutations.reweighting import Reweighter

Sequences: TypeAlias = NDArray[np.bytes_]

# A well-supported prediction decides whether a sequence is a member, if it lies at least this many
# standard errors from the threshold.
CLEARANCE = 3
MAX_CANDIDATES = 3000
# Simulating a sequence is expected to help predict those that differ in at most this share of the
# letters.
REACH = 0.25
_MUTATED_TOGETHER = 1 << 24


@dataclass(frozen=True)
class Criterion:
    start: str
    observable: str
    at_least: bool
    threshold: float

    def __str__(self) -> str:
        return f"{self.observable} {'>=' if self.at_least else '<='} {self.threshold:g}"

    def margin(self, values: NDArray[np.float64]) -> NDArray[np.float64]:
        """How far values lie within the net. One that equals the threshold counts as within."""
        return (values - self.threshold) * (1 if self.at_least else -1) + 1e-9


@dataclass(frozen=True)
class Net:
    """The `members`, and the `open` sequences that only a simulation can decide, both sorted.

    `borderline` counts the sequences that have been simulated and still lie too near the threshold.
    """

    criterion: Criterion
    members: Table
    open: Table
    borderline: int
    truncated: bool
    start_value: float


def _letters_of(sequences: Sequences) -> NDArray[np.uint8]:
    return sequences.view(np.uint8).reshape(-1, sequences.itemsize)


def single_mutants(sequences: Sequences, letters: str) -> Sequences:
    """`[sequence, place, letter]`, which includes each sequence itself."""
    length, places = sequences.itemsize, np.arange(sequences.itemsize)
    mutants = np.tile(_letters_of(sequences)[:, None, None], (1, length, len(letters), 1))
    mutants[:, places, :, places] = list(letters.encode())
    return mutants.view(sequences.dtype)[..., 0]


def _in_pieces(sequences: Sequences, letters: str) -> list[Sequences]:
    size = len(sequences) * sequences.itemsize**2 * len(letters)
    return np.array_split(sequences, size // _MUTATED_TOGETHER + 1)


def _among(sequences: Sequences, ordered: Sequences) -> NDArray[np.bool_]:
    if not len(ordered):
        return np.zeros(sequences.shape, dtype=bool)
    return np.asarray(ordered[np.searchsorted(ordered, sequences) % len(ordered)] == sequences)


def neighbours_in(
    sequences: Sequences, ordered: Sequences, letters: str
) -> tuple[NDArray[Any], Sequences]:
    """The pairs that are one mutation apart, as indices in `sequences` and items of `ordered`."""
    rows, found = [], []
    for piece in _in_pieces(sequences, letters):
        mutants = single_mutants(piece, letters)
        touching = _among(mutants, ordered) & (mutants != piece[:, None, None])
        rows.append(touching.sum(axis=(1, 2)))
        found.append(mutants[touching])
    return np.repeat(np.arange(len(sequences)), np.concatenate(rows)), np.concatenate(found)


def search(
    criterion: Criterion, judge: Callable[[Sequences], Table], letters: str, max_size: int
) -> Net:
    """Grow the net outward from its start, until it ends or has `max_size` members or more.

    `judge` gives the columns value, error, effective_samples, supported and simulated.
    """
    seen = frontier = np.array([criterion.start], dtype=bytes)
    shells, size = [], 0
    while len(frontier) and size < max_size:
        shell = {"sequence": frontier, **judge(frontier)}
        margin = criterion.margin(shell["value"])
        shell["inside"] = (shell["supported"] | shell["simulated"]) & (margin > 0)
        shell["reliable"] = shell["supported"] & (np.abs(margin) >= CLEARANCE * shell["error"])
        shells.append(shell)
        size += int(shell["inside"].sum())
        pieces = _in_pieces(frontier[shell["inside"]], letters)
        reached = np.unique(np.concatenate([np.unique(single_mutants(p, letters)) for p in pieces]))
        frontier = reached[~_among(reached, seen)]
        seen = np.sort(np.append(seen, frontier))
    order = np.argsort(np.concatenate([shell["sequence"] for shell in shells]))
    every = {name: np.concatenate([shell[name] for shell in shells])[order] for name in shells[0]}
    inside, undecided = every.pop("inside"), ~every["reliable"]
    members, unknown = (
        {name: values[rows] for name, values in every.items()}
        for rows in (inside, undecided & ~every["simulated"])
    )
    rows, _ = neighbours_in(members["sequence"], members["sequence"], letters)
    members["neighbours"] = np.bincount(rows, minlength=inside.sum())
    return Net(
        criterion,
        members,
        unknown,
        int((undecided & every["simulated"]).sum()),
        bool(len(frontier)),
        float(shells[0]["value"][0]),
    )


def most_helpful(
    net: Net, reweighter: Reweighter, temperature: float, count: int, random: np.random.Generator
) -> list[str]:
    """Choose open sequences to simulate. Each in turn is the one within REACH of most others.

    Sequences that lack support but seem to be members count most, as the net grows through them.
    """
    if not len(rows := random.permutation(len(net.open["sequence"]))[:MAX_CANDIDATES]):
        return []
    candidates, scorer = net.open["sequence"][rows], reweighter.scorer
    kinds = scorer.encoded(candidates)
    guess = reweighter.predict(kinds, temperature)[net.criterion.observable]
    promising = ~net.open["supported"][rows] & (net.criterion.margin(guess) > 0)
    need = np.where(promising, 1, 0.1).astype(np.float32)
    apart = sum((column[:, None] != column).astype(np.int16) for column in kinds.T)
    helps = ((apart <= REACH * scorer.length) & scorer.covers(kinds, kinds)).astype(np.float32)
    chosen: list[int] = []
    for _ in range(min(count, len(candidates))):
        gain = need @ helps
        gain[chosen] = -1
        chosen.append(int(gain.argmax()))
        need *= 1 - 0.75 * helps[:, chosen[-1]]
    return list(candidates[chosen].astype(str).tolist())


def composition(sequences: Sequences, letters: str) -> dict[str, NDArray[np.int64]]:
    """For each letter, how often each sequence has it."""
    return {letter: (_letters_of(sequences) == ord(letter)).sum(axis=1) for letter in letters}


def prototype(net: Net) -> str | None:
    """The member with most neighbours in the net, and among equals the one deepest in it."""
    order = np.lexsort((-net.criterion.margin(net.members["value"]), -net.members["neighbours"]))
    return str(net.members["sequence"][order[0]].decode()) if len(order) else None
