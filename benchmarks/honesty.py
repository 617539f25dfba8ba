"""Whether "passed" means right, and whether `precision` gives honest errors.

`verdicts` makes runs from far too short to ample on systems that can be enumerated. The systems are
drawn from the seed, so another seed is a trial on systems that the checks were not developed with.
`coverage` repeats runs that are stopped by `precision` with many seeds.
"""

import argparse
import math
import warnings
from collections import Counter
from collections.abc import Iterator
from itertools import cycle, islice, product
from typing import Any, NamedTuple

import numpy as np
from footprint import report
from scipy import stats

import gpu_fold
from gpu_fold.analysis.transitions import heat_capacity_peaks
from gpu_fold.families.lattice.model.geometry import contacts_of, unit_steps

Content = dict[str, Any]
SYSTEMS, LEVEL, GROSS, SEEDS = 30, 0.999, 10, 300
T_M = "melting_temperature"
# A kind of room with its sizes, and the beads that can be enumerated in it, for each dimension.
ROOMS = {
    2: [(None, 0, 20), ("surface", 18, 16), ("surface", 300, 13), ("slit", 5, 17), ("box", 7, 16),
        ("sphere", 9, 15), ("tube", 4, 18)],
    3: [(None, 0, 14), ("surface", 40, 11), ("slit", 4, 12), ("box", 4, 11), ("box", 24, 8),
        ("sphere", 5, 10), ("tube", 3, 13), ("slit", 200, 9)],
}  # fmt: skip
# Ladders as multiples of the exact T_m.
FITTING, NARROW, COLD = np.geomspace(0.6, 2.2, 6), np.geomspace(0.85, 1.2, 3), [0.2, 0.3, 0.45]
LADDER: Content = {"kind": "replica-exchange"}
SHORT = [1e4, 3e4, 1e5, 3e5, 1e6]
# A sampler, its temperatures, its repeats, its short lengths, and an ample length if it has one.
PLANS: dict[str, tuple[Content, Any, int, list[float], float | None]] = {
    "ladder": (LADDER, FITTING, 8, SHORT, 5e6),
    "narrow ladder": (LADDER, NARROW, 8, SHORT[1:], None),
    "cold ladder": (LADDER, COLD, 8, SHORT[2:], None),
    "kink jumps": (LADDER | {"moves": {"kink-jump": 1}}, FITTING, 8, SHORT[2:], None),
    "two repeats": (LADDER, FITTING, 2, SHORT[2:], None),
    "one repeat": (LADDER, FITTING, 1, SHORT[3:], None),
    "Wang-Landau": ({"kind": "wang-landau"}, FITTING, 8, [1e5, 3e5, 1e6, 3e6, 1e7], 5e7),
    "population": ({"kind": "population", "chains": 16}, FITTING, 8, [3e4, 2e5, 4e5, 8e5], 3e6),
}  # fmt: skip


def _native(beads: int, dimension: int, edge: int, generator: np.random.Generator) -> str:
    """The most compact of some random walks, within a cube that any of the rooms holds."""
    steps, walks = unit_steps(dimension), []
    while len(walks) < 30:
        sites = [(0, 0, 0)]
        while len(sites) < beads:
            ways = [w for w in map(tuple, (steps + sites[-1]).tolist()) if w not in sites]
            if not (ways := [w for w in ways if np.ptp([*sites, w], axis=0).max() < edge]):
                break
            sites.append(ways[generator.integers(len(ways))])
        walks += [np.array(sites)] * (len(sites) == beads)
    letters = dict(zip(product(range(3), (1, -1)), "RLUDFB", strict=True))
    bonds = np.diff(max(walks, key=lambda walk: len(contacts_of(walk))), axis=0)
    return "".join(letters[int(np.abs(bond).argmax()), int(bond.sum())] for bond in bonds)


def drawn_systems(seed: int) -> Iterator[Content]:
    """Every room with two of the three models, and random chains and strengths."""
    generator = np.random.default_rng(seed)
    rooms = [(dimension, *room) for dimension, listed in ROOMS.items() for room in listed]
    kinds = islice(cycle(["hp", "go", "matrix", "hp"]), seed % 4, None)
    for (dimension, room, size, beads), kind in zip(cycle(rooms), kinds):
        letters = "ACDEFGHIKLMNPQRSTVWY" if kind == "matrix" else "HHHPP"
        inner = "".join(generator.choice([*letters], beads - 4))
        model = {"kind": kind, "dimension": dimension, "sequence": f"HP{inner}HH"}
        if kind == "go":
            edge = 3 if dimension == 3 else 5 - (room == "tube")
            model["native"] = _native(
                beads, dimension, edge + 9 * (beads > edge**dimension), generator
            )
        strengths = generator.choice([0.5, 1, 1, 2]), generator.choice([-0.5, 0, 0.5, 1])
        walls = dict(zip(("attract_h", "attract_p"), map(float, strengths), strict=True))
        environment = {"environment": {"kind": room, "size": size} | walls} if room else {}
        yield {"model": model, **environment}


def _point(content: Content, threads: int | None) -> gpu_fold.PointResult:
    return gpu_fold.run(content, backend="cpu", threads=threads).points[0]


class Run(NamedTuple):
    """`miss` is the largest of its misses in its own errors, and `allowed` that of the interval."""

    content: Content
    plan: str
    ample: bool
    codes: list[str]
    miss: float
    worst: str
    allowed: float


def misses(point: gpu_fold.PointResult, exact: gpu_fold.PointResult) -> dict[str, float]:
    """U and C_V at each tabulated temperature, and T_m, against the exact ones and in errors."""
    table, g = point.tables["thermodynamics"], exact.tables["density_of_states"]
    at, right = table["temperature"], exact.thermodynamics(table["temperature"])
    peak = exact.melting_temperature.value
    if "ladder" in point.tables:  # its T_m is the highest peak within it
        peak = heat_capacity_peaks(g["energy"], g["ln_g"][None], at[0], at[-1])[0]
    found = {"T_m": (*point.melting_temperature, peak)}
    for (name, short), row in product((("energy", "U"), ("heat_capacity", "C_V")), range(len(at))):
        found[f"{short}({at[row]:g})"] = (
            table[name][row],
            table[f"{name}_err"][row],
            right[name][row],
        )
    return {
        name: float(np.nan_to_num(abs(value - true) / (error + 1e-12), nan=math.inf))
        for name, (value, error, true) in found.items()
        if not math.isnan(value)
    }


def runs_of(system: Content, seed: int, threads: int | None, ample: bool = True) -> Iterator[Run]:
    exact = _point(system | {"sampler": {"kind": "exact"}}, threads)
    for plan, (sampler, ladder, repeats, lengths, longest) in PLANS.items():
        at = [float(f"{each * exact.melting_temperature.value:.3g}") for each in ladder]
        for steps in [*lengths, *[longest] * bool(longest and ample)]:
            keys = sampler | {"temperatures": at, "steps": steps}
            seed += 1
            content = system | {"seed": seed, "repeats": repeats, "sampler": keys}
            point = _point(content, threads)
            worst, miss = max(misses(point, exact).items(), key=lambda m: m[1], default=("", 0))
            freedom = max(point.diagnostics.get("independent_units", 0) - 1, 1)
            allowed, codes = stats.t.isf((1 - LEVEL) / 2, freedom), [w.code for w in point.warnings]
            yield Run(content, plan, steps == longest, codes, miss, worst, allowed)


def judge(runs: list[Run]) -> bool:
    passed, ample = [r for r in runs if not r.codes], [r for r in runs if r.ample]
    for plan in PLANS:
        own = [run for run in runs if run.plan == plan]
        wrong = Counter(not run.codes for run in own if run.miss > run.allowed)
        passing = sum(not run.codes for run in own)
        outside = f"of the {wrong.total()} outside the interval, {wrong[True]} passed"
        print(f"{plan}: {len(own)} runs, {passing} passed; {outside}.")
    for run in (r for r in runs if (r.ample if r.codes else r.miss > r.allowed)):
        print(f"{run.worst} off by {run.miss:.1f} errors, warnings {run.codes}: {run.content}")
    print(f"{len(runs)} runs, of which {len(passed)} passed and {len(ample)} were ample.")
    outside = 100 * sum(run.miss > run.allowed for run in passed) / len(passed)
    flagged = 100 * sum(bool(run.codes) for run in ample) / len(ample)
    met = [
        report("Passed with a value outside its 99.9% interval", outside, 2, "%"),
        report("The largest miss that passed", max(run.miss for run in passed), GROSS, "errors"),
        report("Ample runs that were flagged", flagged, 5, "%"),
    ]
    return all(met)


def verdicts(seed: int, threads: int | None) -> bool:
    systems = enumerate(islice(drawn_systems(seed), SYSTEMS))
    return judge(
        [run for n, each in systems for run in runs_of(each, 10_000 * seed + 100 * n, threads)]
    )


# A system, the keys of its sampler, its repeats, and a precision that takes several looks.
_HP = {"model": {"kind": "hp", "sequence": "HPHHPPHHPHH"}}
_ON_SURFACE = _HP | {"environment": {"kind": "surface", "size": 8, "attract_h": 0.3}}
_GO = {"model": {"kind": "go", "native": "RULFDRUFLDR"}}
_BRISK = LADDER | {"swap_interval": 200}
STOPPED: dict[str, tuple[Content, Content, int, str]] = {
    "A given ladder": (_GO, _BRISK | {"temperatures": [0.4, 0.5, 0.65]}, 8, "0.4%"),
    "Two repeats": (_GO, _BRISK | {"temperatures": [0.4, 0.5, 0.65]}, 2, "0.7%"),
    "A chosen ladder": (_ON_SURFACE, _BRISK, 8, "0.7%"),
    "Wang-Landau": (_ON_SURFACE, {"kind": "wang-landau"}, 8, "1%"),
    "A population": (_GO, {"kind": "population", "chains": 4}, 8, "0.4%"),
}


def covers(title: str, seeds: range, threads: int | None) -> bool:
    """Whether T_m lies within one and two errors as often as the manual claims.

    That is at least as often as by Student's t, and at most as often as by the normal law.
    """
    system, sampler, repeats, precision = STOPPED[title]
    exact = _point(system | {"sampler": {"kind": "exact"}}, threads).melting_temperature.value
    keys = {"repeats": repeats, "sampler": sampler | {"precision": {T_M: precision}}}
    points = [_point(system | keys | {"seed": seed}, threads) for seed in seeds]
    values, errors = np.array([point.melting_temperature for point in points]).T
    freedom = np.array([point.diagnostics["independent_units"] - 1 for point in points])
    steps = Counter(point.diagnostics["steps"] for point in points)
    print(
        f"{title}: {sum(bool(p.warnings) for p in points)} warned. Steps: {sorted(steps.items())}"
    )
    met = True
    for width in 1, 2:
        seen = (np.abs(values - exact) < width * errors).mean()
        least, most = (2 * stats.t.cdf(width, freedom) - 1).mean(), 2 * stats.norm.cdf(width) - 1
        claimed = min(max(seen, least), most)
        noise = math.sqrt(claimed * (1 - claimed) / len(points))
        shares = f"{seen:.1%} within {width} errors, of {least:.1%} to {most:.1%}. The difference"
        met &= report(f"  {shares}", abs(seen - claimed) / noise, 3, "of its own errors")
    return met


def coverage(seed: int, threads: int | None) -> bool:
    seeds = range(1000 * seed, 1000 * seed + SEEDS)
    met = [covers(title, seeds, threads) for title in STOPPED]
    return all(met)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parts = {"verdicts": verdicts, "coverage": coverage}
    parser.add_argument("parts", nargs="*", choices=[[], *parts], default=[])
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--threads", type=int)
    given = parser.parse_args()
    warnings.simplefilter("ignore", gpu_fold.ConvergenceWarning)
    met = [parts[part](given.seed, given.threads) for part in given.parts or parts]
    raise SystemExit(not all(met))


if __name__ == "__main__":
    main()
