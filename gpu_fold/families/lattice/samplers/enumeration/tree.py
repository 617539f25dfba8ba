"""The tree of all walks, cut into branches for the enumeration kernel."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpu_fold.families.lattice import layout
from gpu_fold.families.lattice.arguments import Tree
from gpu_fold.families.lattice.model.geometry import Coordinates
from gpu_fold.families.lattice.model.packing import WIDE, packing_for
from gpu_fold.families.lattice.model.system import System
from gpu_fold.families.lattice.samplers.entries import term_table
from gpu_fold.families.lattice.samplers.levels import Classes, Levels


def _room_shape(system: System) -> list[int]:
    """Places run along the axes with walls, with a margin of one, and over a pattern's cell."""
    return (
        [system.walls.size + 2] * len(system.walls.axes) + [*system.period] if system.walls else []
    )


def _room(system: System) -> NDArray[np.int8]:
    """The kind of each place."""
    walls = system.walls
    if walls is None:
        return np.full((), layout.OPEN, dtype=np.int8)
    room = np.empty(_room_shape(system), dtype=np.int8)
    for layer, places in enumerate(np.arange(room.size).reshape(room.shape)):
        sites = _origins(system, places).astype(int)
        kinds = np.where(walls.at_wall(sites), layout.AT_WALL, layout.OPEN)
        room[layer] = np.where(walls.inside(sites), kinds, layout.OUTSIDE)
    return room


def _is_open(system: System, tree: Tree, bead: int, places: NDArray[Any]) -> NDArray[np.bool_]:
    if system.terms and system.walls:
        return system.allows(bead, _origins(system, places).astype(int))
    return np.asarray(tree.room[places] != layout.OUTSIDE)


def _both_ways(strides: NDArray[np.int64]) -> NDArray[np.int32]:
    return np.outer(strides, [1, -1]).ravel().astype(np.int32)


def grow_branches(
    system: System,
    tree: Tree,
    enough: float,
    deepest: int,
    survivors: Callable[[int, int], Any] | None = None,
) -> tuple[NDArray[np.int32], NDArray[np.int8]]:
    """Grow all walks together until there are `enough`. They stay in depth-first order.

    `survivors` takes the number of bonds and of walks, and gives an index of the walks that go on.
    """
    start = place = np.flatnonzero(_is_open(system, tree, 0, np.arange(tree.places))).astype(
        np.int32
    )
    sites, ways = np.zeros((1, len(start)), np.int32), np.zeros((0, len(start)), np.int8)
    axes_used = np.full(len(start), tree.fixed)
    while 0 < len(start) < enough and len(ways) < deepest:
        tips, places = sites[-1, :, None] + tree.site_step, place[:, None] + tree.place_step
        free = _is_open(system, tree, len(ways) + 1, places)
        free &= np.arange(tree.directions) <= 2 * axes_used[:, None]
        for earlier in sites[-2::-2]:
            free &= tips != earlier[:, None]
        stem, way = np.nonzero(free)
        if survivors:
            chosen = survivors(len(ways) + 1, len(stem))
            stem, way = stem[chosen], way[chosen]
        sites = np.vstack([sites[:, stem], tips[stem, way]])
        ways = np.vstack([ways[:, stem], way.astype(np.int8)])
        start, place, axes_used = (
            start[stem],
            places[stem, way],
            np.maximum(axes_used[stem], way // 2 + 1),
        )
    return start, np.ascontiguousarray(ways)


def describe_tree(
    system: System, levels: Levels, classes: Classes, enough: float, deepest: int
) -> Tree:
    """The tree, cut into `enough` branches unless those would reach past the bead `deepest`."""
    protein, room = system.protein, _room(system)
    bounded = room.ndim - len(system.period)
    place_strides = np.pad(np.array(room.strides[:bounded], int), (0, protein.dimension - bounded))
    packing = packing_for(system, WIDE)
    terms, axes = term_table(system, packing), _axis_order(system)[: protein.dimension]
    forms = [np.append(*rows.linear_form()[::-1]) for rows in (levels, classes)]
    tree = Tree(
        beads=np.int32(system.beads),
        directions=np.int32(2 * protein.dimension),
        fixed=np.int32(len(system.fixed_axes)),
        places=np.int32(room.size),
        room=room.ravel(),
        site_step=_both_ways(1 << layout.AXIS_BITS * np.arange(protein.dimension)),
        place_step=_both_ways(place_strides),
        hydrophobic=protein.hydrophobic.astype(np.int32),
        contacts=np.int32(protein.pair_count),
        paired=protein.paired,
        multiples=0 * protein.paired if protein.multiples is None else protein.multiples,
        counts=np.int32(layout.COUNTS if system.terms else layout.FIRST_TERM),
        term_words=np.int32(len(terms)),
        terms=terms,
        room_step=_both_ways(packing.pack(np.eye(3, dtype=np.int64)[axes])),
        forms=np.array([*forms, np.append(classes.score_weights(), 0)], dtype=np.int64),
        band_bits=np.int32(classes.band_bits),
        fork=None,
        branches=None,
        start=None,
        start_site=None,
        ways=None,
    )
    start, ways = grow_branches(system, tree, enough, deepest)
    return tree._replace(
        fork=np.int32(len(ways)),
        branches=np.int32(len(start)),
        start=start,
        start_site=packing.pack(_origins(system, start).astype(int)),
        ways=ways,
    )


def _axis_order(system: System) -> list[int]:
    return [*dict.fromkeys([*system.fixed_axes, *range(3)])]


def _origins(system: System, start: Any) -> NDArray[np.int16]:
    origin, shape = np.zeros((*np.shape(start), 3), dtype=np.int16), _room_shape(system)
    if system.walls:
        place = np.stack(np.unravel_index(start, shape), axis=-1)
        origin[..., _axis_order(system)[: len(shape)]] = place
        origin[..., system.walls.axes] -= 1
    return origin


def in_user_axes(
    system: System, start: NDArray[np.int32], ways: NDArray[np.int8]
) -> tuple[NDArray[np.int16], NDArray[np.int8]]:
    """Each branch's first site, and the directions of its bonds."""
    directions = np.add.outer(2 * np.array(_axis_order(system)), [0, 1]).ravel().astype(np.int8)
    return _origins(system, start), directions[ways.T]


def walk_coordinates(system: System, start: int, sites: NDArray[np.int32]) -> Coordinates:
    """The coordinates of a walk from the place `start`, given the kernel's packed sites."""
    fields = sites[:, None] >> layout.AXIS_BITS * np.arange(3) & (1 << layout.AXIS_BITS) - 1
    walk = (fields - layout.AXIS_CENTRE)[:, np.argsort(_axis_order(system))]
    return np.asarray(walk + _origins(system, start), dtype=np.int64)
