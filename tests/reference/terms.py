"""A lattice study by brute force, with every optional term. It shares no code with gpu_fold."""

import itertools

import numpy as np

from tests.reference import enumeration

AB = {("A", "A"): -1.5, ("A", "B"): 0.5, ("B", "A"): 0.5, ("B", "B"): -0.5}
AB_TEXT = "A B\nA -1.5 0.5\nB 0.5 -0.5\n"


def _conformations(beads, dimension, room):
    if not room:
        return enumeration.walks(beads, dimension)
    sites = enumeration.placements(beads, room["size"], room["kind"], dimension)
    if rows := room.get("pattern"):
        shifts = itertools.product(range(len(rows[0])), range(len(rows)), [0])
        sites = np.concatenate([sites + shift for shift in shifts])
    if end := room.get("graft"):
        sites = sites[sites[:, 0 if end == "first" else -1, dimension - 1] == 0]
    for obstacle in room.get("obstacles", ()):
        sites = sites[(sites[..., :dimension] != obstacle).any(axis=2).all(axis=1)]
    return sites


def _contact_energy(model, native, i, j):
    letters = model.get("sequence", "P" * (j + 1))
    if model["kind"] == "matrix":
        return AB[letters[i], letters[j]]
    if model["kind"] == "hp":
        return -float(letters[i] + letters[j] == "HH")
    listed = {(a - 1, b - 1): strength for a, b, strength in model.get("contacts", ())}
    return -listed.get((i, j), 1) if (i, j) in native else -model.get("non_native", 0)


def on_pattern(sites, is_h, rows, dimension):
    cell = np.array([[*row] for row in rows])
    beneath = cell[sites[..., 1] % len(rows), sites[..., 0] % len(rows[0])]
    attracted = (beneath == "*") | (beneath == np.where(is_h, "H", "P"))
    return (attracted & (sites[..., dimension - 1] == 0)).sum(axis=1)


class BruteForce:
    """Every conformation of a study's model and environment, with its energy and observables."""

    def __init__(self, model, room=None):
        room, dimension = room or {}, model.get("dimension", 3)
        letters = model.get("sequence") or "P" * (len(model["native"]) + 1)
        self.sites = sites = _conformations(len(letters), dimension, room)
        self.is_h = is_h = np.array([letter == "H" for letter in letters])
        self.dimension, self.pairs = dimension, [*itertools.combinations(range(len(letters)), 2)]
        self.pairs = [(i, j) for i, j in self.pairs if j - i > 1 and (j - i) % 2]
        self.touching = np.stack([self._touch(sites, *pair) for pair in self.pairs], axis=1)
        folded = enumeration.coordinates_of(model.get("native", "R" * (len(letters) - 1)))[None]
        self.native = [pair for pair in self.pairs if self._touch(folded, *pair)[0]]
        bonds, centred = np.diff(sites, axis=1), sites - sites.mean(axis=1, keepdims=True)
        self.tensor = np.einsum("nbi,nbj->nij", centred, centred) / len(letters)
        self.seen = seen = {
            "contacts": self.touching.sum(axis=1),
            "radius_of_gyration_squared": np.trace(self.tensor, axis1=1, axis2=2),
            "end_to_end_squared": ((sites[:, -1] - sites[:, 0]) ** 2).sum(axis=1),
        }
        energy = self.touching @ [_contact_energy(model, self.native, *pair) for pair in self.pairs]
        if self.native:
            self.formed = self.touching[:, [*map(self.pairs.index, self.native)]]
            seen |= {"q": self.formed.mean(axis=1), "p_native": self.formed.all(axis=1)}
        if "bending" in model:
            seen["bends"] = (bonds[:, 1:] != bonds[:, :-1]).any(axis=2).sum(axis=1)
            energy = energy + model["bending"] * seen["bends"]
        if "force" in model:
            seen["extension"] = bonds[..., dimension - 1].sum(axis=1)
            energy = energy - model["force"] * seen["extension"]
        if room:
            outer = enumeration.at_wall(sites, room["kind"], room["size"], dimension)
            seen |= {"wall_h": (outer & is_h).sum(axis=1), "wall_p": (outer & ~is_h).sum(axis=1)}
            energy = (
                energy - room["attract_h"] * seen["wall_h"] - room["attract_p"] * seen["wall_p"]
            )
        if "pattern" in room:
            seen["pattern_contacts"] = on_pattern(sites, is_h, room["pattern"], dimension)
            energy = energy - room.get("attract_pattern", 1) * seen["pattern_contacts"]
        if "obstacles" in room:
            apart = (np.abs(sites[..., :dimension] - o).sum(axis=2) for o in room["obstacles"])
            seen["obstacle_contacts"] = sum((each == 1).sum(axis=1) for each in apart)
            energy = energy - room.get("attract_obstacles", 0) * seen["obstacle_contacts"]
        self.energy = energy

    @staticmethod
    def _touch(sites, i, j):
        return np.abs(sites[:, i] - sites[:, j]).sum(axis=1) == 1

    def weights(self, temperature):
        weight = np.exp((self.energy.min() - self.energy) / temperature)
        return weight / weight.sum()

    def mean(self, values, temperatures):
        return np.array([np.tensordot(self.weights(t), values, 1) for t in temperatures])

    def thermodynamics(self, temperatures):
        found = enumeration.canonical(
            self.energy, np.ones(len(self.energy)), temperatures, **self.seen
        )
        return {k: v for k, v in found.items() if k not in ("free_energy", "entropy")}

    def shape(self, temperatures):
        d = self.dimension
        moments = np.linalg.eigvalsh(self.tensor[:, :d, :d])[:, ::-1]
        spread = sum((moments[:, a] - moments[:, b]) ** 2 for a in range(d) for b in range(a))
        values = {"asphericity": spread / (d - 1) / moments.sum(axis=1) ** 2}
        values |= {f"principal_moment_{k + 1}": moments[:, k] for k in range(d)}
        for a, b in itertools.combinations_with_replacement(range(d), 2):
            values[f"gyration_{'xyz'[a]}{'xyz'[b]}"] = self.tensor[:, a, b]
        return {name: self.mean(each, temperatures) for name, each in values.items()}
