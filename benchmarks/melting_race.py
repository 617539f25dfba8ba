"""The cost of a melting temperature: defaults against the thesis, and choices against an expert.

A side with explicit settings extends its run by a factor of the root of 2 until the error is small
enough, no warning is left and the value agrees with the long runs.

`thesis` compares the sampling times on one core for k52, to 0.002. The thesis's side gives up at a
multiple of the default's time, which then bounds the ratio from below. `choices` compares the
attempts of a study that gives only a precision with those of the best explicit settings known.
"""

import argparse
import itertools
import math
import tempfile
import warnings
from statistics import median
from typing import Any, NamedTuple

from footprint import report

import gpu_fold
from gpu_fold import Estimate

Content = dict[str, Any]
WANTED, SHARE = 0.002, 0.01
LADDER: Content = {"kind": "replica-exchange"}
THESIS = {"temperatures": {"from": 0.2, "to": 1.0, "count": 41}, "moves": {"kink-jump": 1}}


class System(NamedTuple):
    """`known` is T_m from long runs, and `explicit` are the best [sampler] sections known."""

    content: Content
    known: Estimate
    explicit: list[Content]


def _ladder(*temperatures: float) -> Content:
    return LADDER | {"temperatures": temperatures}


def _population(chains: int) -> Content:
    return {"kind": "population", "chains": chains}


_WALK = {"kind": "wang-landau", "walkers": 4}
SYSTEMS = {
    "k31": System(
        {"model": {"kind": "go", "native": "k31"}},
        Estimate(0.6590, 0.0006),
        [_ladder(0.64, 0.68), _population(16)],
    ),
    "k52": System(
        {"model": {"kind": "go", "native": "k52"}},
        Estimate(0.6616, 0.0003),
        [_ladder(0.645, 0.68), _population(16)],
    ),
    "sticky cage": System(
        {
            "model": {"kind": "go", "native": "k31", "sequence": "ctc01"},
            "environment": {"kind": "box", "size": 6, "attract_h": 1},
        },
        Estimate(0.6417, 0.0014),
        [_population(16)],
    ),
    "3D48.1": System(
        {"model": {"kind": "hp", "sequence": "3D48.1"}},
        Estimate(0.5151, 0.0009),
        [_ladder(0.45, 0.51, 0.58), _WALK],
    ),
    "2D36 on a surface": System(
        {
            "model": {"kind": "hp", "sequence": "2D36"},
            "environment": {"kind": "surface", "attract_h": 1, "attract_p": 1},
        },
        Estimate(0.3534, 0.0007),
        [_ladder(0.3, 0.36, 0.44, 0.55), _WALK],
    ),
    "MJ 27-mer": System(
        {"model": {"kind": "matrix", "sequence": "MKTAYIAKQRQISFVKSHFSRQLEERL"}},
        Estimate(1.194, 0.004),
        [_ladder(1.0, 1.2, 1.5, 2.0), _WALK],
    ),
}


def _is_right(point: gpu_fold.PointResult, known: Estimate, wanted: float) -> bool:
    found = point.melting_temperature
    agrees = abs(found.value - known.value) < 3 * math.hypot(wanted, known.error)
    return found.error <= wanted and agrees and not point.warnings


def _shown(results: gpu_fold.Results) -> str:
    (point,) = results.points
    codes = "".join(f" {caveat.code}" for caveat in point.warnings)
    return f"{results.sampling_seconds:6.1f} s: {point.melting_temperature}{codes}"


def first_answer(
    system: System, seed: int, keys: Content, wanted: float, **limits: float
) -> gpu_fold.Results | None:
    """None if there is no answer once an attribute of the results has passed its limit."""
    with tempfile.TemporaryDirectory() as folder:
        for stage in itertools.count():
            sampler = keys | {"steps": round(1e5 * 2 ** (stage / 2))}
            study = system.content | {"seed": seed, "sampler": sampler}
            results = gpu_fold.run(study, folder, backend="cpu", threads=1)
            right = _is_right(results.points[0], system.known, wanted)
            if right or any(getattr(results, name) > most for name, most in limits.items()):
                print(f"  {sampler}, {_shown(results)}", flush=True)
                return results if right else None
    raise AssertionError


def thesis(options: argparse.Namespace) -> bool:
    def seconds(keys: Content, limit: float) -> list[float]:
        seeds, race = range(1, options.seeds + 1), (LADDER | keys, WANTED)
        found = (first_answer(SYSTEMS["k52"], n, *race, sampling_seconds=limit) for n in seeds)
        return [results.sampling_seconds if results else math.inf for results in found]

    ours = seconds({}, 1200)
    theirs = seconds(THESIS, options.patience * median(ours))
    for side, each in ("Defaults", ours), ("The thesis's protocol", theirs):
        print(f"{side}:", *(f"{seconds:.1f}" for seconds in each), "s.")
    ratio = median(theirs) / median(ours)
    bound = f"over {options.patience:g}" if math.isinf(ratio) else f"{ratio:.1f}"
    met = min(ratio, options.patience) >= 5
    print(
        f"The thesis's protocol takes {bound} times as long. Target 5 {'met' if met else 'MISSED'}."
    )
    return met


def race(name: str, seeds: range) -> bool:
    """Explicit settings that have cost more than every automatic run cannot be the best."""
    system, ours, right = SYSTEMS[name], [], True
    sampler = {"precision": {"melting_temperature": f"{SHARE:.0%}"}}
    for seed in seeds:
        study = system.content | {"seed": seed, "sampler": sampler}
        results = gpu_fold.run(study, backend="cpu", threads=1)
        (point,) = results.points
        ours.append(results.attempts + point.diagnostics.get("dropped_attempts", 0))
        right &= _is_right(point, system.known, SHARE * point.melting_temperature.value)
        print(f"  {point.diagnostics['chosen']}, {ours[-1]:.2g} attempts, {_shown(results)}")
    theirs, wanted = [], SHARE * system.known.value
    for keys in system.explicit:
        found = (first_answer(system, n, keys, wanted, attempts=max(ours)) for n in seeds)
        theirs.append(median(results.attempts if results else math.inf for results in found))
    title = f"{name}: {'right' if right else 'WRONG'}; {median(ours):.2g} against {min(theirs):.2g}"
    return report(f"{title} attempts", median(ours) / min(theirs), 3, "times") and right


def choices(options: argparse.Namespace) -> bool:
    met = [race(name, range(1, options.seeds + 1)) for name in options.system or SYSTEMS]
    return all(met)


def main() -> None:
    parser, parts = argparse.ArgumentParser(description=__doc__), [thesis, choices]
    parser.add_argument("--only", choices=[part.__name__ for part in parts])
    parser.add_argument("--system", choices=SYSTEMS, action="append", help="of the choices")
    parser.add_argument("--seeds", type=int, default=5, help="of each side")
    parser.add_argument("--patience", type=float, default=40, help="times the default's seconds")
    options = parser.parse_args()
    warnings.simplefilter("ignore", gpu_fold.ConvergenceWarning)
    met = [part(options) for part in parts if options.only in (None, part.__name__)]
    raise SystemExit(not all(met))


if __name__ == "__main__":
    main()
