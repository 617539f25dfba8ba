"""Contact maps, density profiles, shapes and draws, from the kept conformations of a point."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpu_fold.errors import InputError
from gpu_fold.families.lattice.analysis.conformations import conformation_of
from gpu_fold.families.lattice.analysis.kept.ensemble import KeptEnsemble, Observable
from gpu_fold.families.lattice.conformation import Conformation
from gpu_fold.families.lattice.model.walks import (
    contacts_by_gap,
    formed_contacts,
    shares_by_bead,
    sites_of,
)
from gpu_fold.families.lattice.samples import KeptWalks
from gpu_fold.results import Table, no_ensemble

# The transition state of F(Q) has the native contacts of its barrier, give or take this many.
BARRIER_WIDTH = 1


def _long_table(found: Table, name: str, **labels: NDArray[Any]) -> Table:
    """A row for each temperature and each of the values of an average, which have these labels."""
    temperatures, each = found["value"].shape
    return {
        "temperature": found["temperature"].repeat(each),
        **{label: np.tile(values, temperatures) for label, values in labels.items()},
        name: found["value"].ravel(),
        f"{name}_err": found["value_err"].ravel(),
        **{mark: found[mark].repeat(each) for mark in ("effective_samples", "supported")},
    }


def _beads_in(layers: Any, layer_of: Observable, beads: Any, sites: Any) -> NDArray[np.int64]:
    """How many of these beads lie in each of the layers, as `[conformation, layer]`."""
    size = layers[-1] + 1
    cells = layer_of(sites[:, beads]) + size * np.arange(len(sites))[:, None]
    return np.bincount(cells.ravel(), minlength=size * len(sites)).reshape(-1, size)[:, layers]


@dataclass(frozen=True)
class KeptObservables:
    """`weigh` gives the ensemble, or None if nothing was kept. It is called on first use."""

    weigh: Callable[[], KeptEnsemble | None]

    @cached_property
    def _weighed(self) -> KeptEnsemble | None:
        return self.weigh()

    @property
    def _ensemble(self) -> KeptEnsemble:
        return self._weighed or no_ensemble()

    def average(self, function: Observable, temperatures: NDArray[np.float64]) -> Table:
        return self._ensemble.average(function, temperatures)

    def weighted(self, temperature: float) -> tuple[KeptWalks, NDArray[np.float64]]:
        return self._ensemble.kept, self._ensemble.weights(temperature)[0]

    def contact_map(self, temperatures: NDArray[np.float64]) -> Table:
        """Beads count from 1. Pairs that the lattice keeps from ever touching have no row."""
        kept = self._ensemble.kept
        beads = len(kept.sequence)
        first, gap = np.array([(i, g) for g in range(3, beads, 2) for i in range(beads - g)]).T
        order = np.lexsort((gap, first))
        first, second = first[order], (first + gap)[order]
        native = np.zeros((beads, beads), dtype=np.int64)
        native[*kept.native_contacts.T] = 1

        def touching(sites: NDArray[np.int64]) -> NDArray[np.bool_]:
            by_gap = contacts_by_gap(sites.astype(np.int16))
            return np.hstack([flags for _, flags in by_gap])[:, order]

        found = self._ensemble.average(touching, temperatures, symmetric=True)
        labels = {"i": first + 1, "j": second + 1, "native": native[first, second]}
        return _long_table(found, "probability", **labels)

    def _layerings(self) -> Iterator[tuple[str, Callable[[Any], Any]]]:
        """Each direction across the room, with the function that gives the layer of some sites."""
        if not (walls := self._ensemble.walls):
            raise InputError("a chain in bulk has no room to take a profile across.")
        if walls.round:
            centre = (walls.size - 1) / 2
            yield "r", lambda s: np.linalg.norm(s[..., walls.axes] - centre, axis=-1).astype(int)
        for axis in () if walls.round else walls.axes:
            yield "xyz"[axis], partial(np.take, indices=axis, axis=-1)

    def density_profile(self, temperatures: NDArray[np.float64]) -> Table:
        """The beads in each layer, and their number for each site across the room."""
        ensemble, tables = self._ensemble, []
        for name, layer_of in self._layerings():
            assert ensemble.walls
            sites = np.bincount(layer_of(ensemble.walls.cross_section()))
            sites -= np.bincount(layer_of(ensemble.samples.blocked_sites), minlength=len(sites))
            layers = np.flatnonzero(sites)
            every, hydrophobic = (
                ensemble.average(partial(_beads_in, layers, layer_of, kind), temperatures, True)
                for kind in (slice(None), ensemble.samples.hydrophobic)
            )
            labels = {"axis": np.full(len(layers), name), "layer": layers, "sites": sites[layers]}
            table = _long_table(every, "beads", **labels)
            marks = {mark: table.pop(mark) for mark in ("effective_samples", "supported")}
            for end in ("", "_err"):
                table[f"h_beads{end}"] = hydrophobic[f"value{end}"].ravel()
            for end in ("", "_err"):
                table[f"density{end}"] = table[f"beads{end}"] / table["sites"]
            tables.append(table | marks)
        return {name: np.concatenate([table[name] for table in tables]) for name in tables[0]}

    def shape(self, temperatures: NDArray[np.float64]) -> Table:
        """The gyration tensor, its eigenvalues, and the asphericity (Rudnick and Gaspari 1986)."""
        ensemble = self._ensemble
        dimension, images = ensemble.kept.dimension, ensemble.images
        rows, columns = np.triu_indices(dimension)

        def measures(sites: NDArray[np.int64]) -> NDArray[np.float64]:
            centred = sites - sites.mean(axis=1, keepdims=True)
            tensor = centred.swapaxes(1, 2) @ centred / sites.shape[1]
            moments = np.linalg.eigvalsh(tensor[:, :dimension, :dimension])[:, ::-1]
            ratio = (moments**2).sum(axis=1) / moments.sum(axis=1) ** 2
            turned = tensor.reshape(-1, 9) @ np.mean([np.kron(m, m) for m in images], axis=0)
            asphericity = (dimension * ratio - 1) / (dimension - 1)
            return np.column_stack([turned[:, 3 * rows + columns], moments, asphericity])

        found = ensemble.average(measures, temperatures, symmetric=True)
        names = [f"gyration_{'xyz'[a]}{'xyz'[b]}" for a, b in zip(rows, columns, strict=True)]
        names += [*(f"principal_moment_{k + 1}" for k in range(dimension)), "asphericity"]
        table: Table = {"temperature": temperatures}
        for name, value, error in zip(names, found["value"].T, found["value_err"].T, strict=True):
            table[name], table[f"{name}_err"] = value, error
        return table | {mark: found[mark] for mark in ("effective_samples", "supported")}

    @cached_property
    def _pairs_n(self) -> NDArray[np.int64]:
        native = self._ensemble.kept.native_contacts
        parts = (formed_contacts(sites, native).sum(axis=1) for _, sites in self._ensemble.pieces())
        return np.concatenate([*parts])

    def phi_values(self, temperature: float, barrier: int) -> Table | None:
        """The share of each bead's native contacts that is formed on the barrier of F(Q)."""
        native = self._ensemble.kept.native_contacts
        if not (near := np.abs(self._pairs_n - barrier) <= BARRIER_WIDTH).any():
            return None
        touched, share = shares_by_bead(native)
        found = self._ensemble.given(near).average(
            lambda sites: formed_contacts(sites, native) @ share, np.array([temperature]), True
        )
        return _long_table(found, "phi", bead=touched + 1)

    def draw(
        self, temperature: float, count: int, q: tuple[float, float] | None, seed: int
    ) -> tuple[list[Conformation], str]:
        """Conformations drawn by their weights, and any reason to doubt them."""
        ensemble = whole = self._ensemble
        if q is not None:
            if not (contacts := len(ensemble.kept.native_contacts)):
                raise InputError("q: this model has no native, and so no Q.")
            inside = (q[0] - 1e-9 <= self._pairs_n / contacts) & (
                self._pairs_n / contacts <= q[1] + 1e-9
            )
            if not inside.any():
                raise InputError(f"q: no kept conformation has a Q from {q[0]:g} to {q[1]:g}.")
            ensemble = ensemble.given(inside)
        weight, random, kept = (
            ensemble.weights(temperature)[0],
            np.random.default_rng(seed),
            ensemble.kept,
        )
        chosen = random.choice(len(weight), count, p=weight)
        sites = sites_of(kept.origin[chosen], kept.shape[chosen]).astype(np.int64)
        sites = sites @ random.choice(ensemble.images, count)
        effective, doubt = 1 / (weight @ weight), ""
        if not whole.is_sound_at(temperature):
            doubt = f"The samples do not support T = {temperature:g}, so the draws may be wrong."
        elif ensemble.sizes is not None and effective < count:
            doubt = (
                f"The {count:,} draws come from {effective:,.0f} effective conformations, so they "
                "repeat each other. Raise sampler.keep_conformations, or draw fewer."
            )
        energies = ensemble.energy_n[chosen].round(9).tolist()
        pairs = zip(sites, energies, strict=True)
        return [conformation_of(ensemble.samples, *pair) for pair in pairs], doubt

    def tables(
        self,
        shown: NDArray[np.float64],
        tabulated: NDArray[np.float64],
        basins: Table,
        folding: float,
    ) -> Iterator[tuple[str, Table]]:
        """The tables of a point that has kept conformations."""
        if not self._weighed:
            return
        yield "contact_map", self.contact_map(shown)
        yield "shape", self.shape(tabulated)
        if self._weighed.walls:
            yield "density_profile", self.density_profile(shown)
        for barrier in basins["pairs"][basins["basin"] == "barrier"] if basins else ():
            if table := self.phi_values(folding, barrier):
                yield "phi_values", table
