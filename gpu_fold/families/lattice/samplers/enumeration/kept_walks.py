"""The conformations that an exact count keeps: all of them, or equally many from each class."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpu_fold.families.lattice.model.walks import sites_of
from gpu_fold.families.lattice.samplers.enumeration.tree import (
    describe_tree,
    grow_branches,
    in_user_axes,
)
from gpu_fold.sampling.state import State

# If the growing walks outnumber this, they are thinned at random, which keeps each equally likely.
MAX_GROWN = 1 << 20
GROUPS = 16


def _class_rows(job: Any, origin: NDArray[np.int16], shape: NDArray[np.int8]) -> NDArray[np.int64]:
    first, strides = job.classes.linear_form()
    key = job.system.counts_of(sites_of(origin, shape)) @ strides + first
    return np.asarray(key >> job.classes.band_bits)


def exact_walks(job: Any) -> State:
    """The walks to keep. Here a `repeat` is a group of draws that is independent of the others."""
    tree, random = (
        describe_tree(job.system, job.levels, job.classes, 0, 0),
        np.random.default_rng(0),
    )
    most, thinned_at = max(MAX_GROWN, job.keep), []

    def survivors(depth: int, count: int) -> Any:
        if count <= most:
            return slice(None)
        thinned_at.append(depth)
        return random.random(count) < most / count

    start, ways = grow_branches(job.system, tree, np.inf, job.system.beads - 1, survivors)
    axes_used = np.maximum(ways.max(axis=0) // 2 + 1, tree.fixed)
    turns = tree.directions - 2 * np.arange(tree.fixed, tree.directions // 2)
    copies = np.cumprod([1, *turns])[axes_used - tree.fixed]
    origin, shape = in_user_axes(job.system, start, ways)
    rows, chosen = _class_rows(job, origin, shape), np.arange(len(start))
    group, whole = np.zeros(len(start), dtype=np.int64), len(start) <= job.keep and not thinned_at
    if not whole:
        members = np.split(
            np.argsort(rows, kind="stable"), np.unique(rows, return_counts=True)[1].cumsum()[:-1]
        )
        quotas = map(len, np.array_split(np.arange(job.keep), len(members)))
        draws = zip(members, quotas, strict=True)
        chosen = np.concatenate(
            [random.choice(own, n, p=copies[own] / copies[own].sum()) for own, n in draws]
        )
        group = np.arange(len(chosen)) % GROUPS
    if thinned_at:
        stems = np.vstack([start[chosen], ways[: thinned_at[0], chosen]])
        group = np.unique(stems, axis=1, return_inverse=True)[1].ravel() % GROUPS
    return {
        "shape": shape[chosen],
        "origin": origin[chosen],
        "ensemble": rows[chosen],
        "repeat": group,
        "step": np.zeros(len(chosen), dtype=np.int64),
        "copies": copies[: None if whole else 0],
    }
