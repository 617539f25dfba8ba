"""The long runs of docs/evidence/crowding.md: complexes in bulk and in crowds, beside theory."""

import argparse
from pathlib import Path

import gpu_fold
from gpu_fold import Estimate

# Radius, packing and attraction.
REPULSIVE, STICKY = ((9, 0.15, 0), (6, 0.15, 0), (12, 0.15, 0), (9, 0.05, 0)), (9, 0.15, 0.9)


def boxes(sizes: tuple[int, ...], crowds: tuple[tuple[float, ...], ...]) -> dict:
    """Bulk in every size, and the crowds in the first."""
    keys = "radius", "fraction", "attraction"
    crowded = [{"size": sizes[0], **dict(zip(keys, crowd, strict=True))} for crowd in crowds]
    return {
        "environment": [
            {"kind": "crowd"} | each for each in [*({"size": s} for s in sizes), *crowded]
        ]
    }


def show(model: dict, sweep: dict, folder: Path, **sampler) -> None:
    content = {"model": model, "sampler": {"kind": "replica-exchange", **sampler}, "sweep": sweep}
    results = gpu_fold.run(content, folder)
    for point in results.points:
        facts = (point.diagnostics[k] for k in ("size", "crowders", "bindings", "unbindings"))
        names = "dissociation_constant", "native_share", "binding_energy", "q", "kinetic_ratio"
        found = (point.estimates.get(name, "") for name in names)
        print(
            *point.parameters.values(), *facts, *found, [c.code for c in point.warnings], sep=" | "
        )
    for row in results.to_pandas("crowding").to_dict("records"):
        fits = (
            Estimate(row[k], row[f"{k}_err"]) for k in ("dissociation_constant", "ddF", "kappa")
        )
        crowd = (row[name] for name in ("radius", "fraction", "attraction"))
        print(*crowd, *fits, f"theory {row['theory']:.2f}", sep=" | ")
    print(f"{results.attempts:.3g} steps in {results.sampling_seconds:.0f} s", flush=True)


def rigid(given: argparse.Namespace) -> None:
    model = {"kind": "kim-hummer", "structure": given.structure or "1Q0W"}
    show(model, boxes((100, 130), (*REPULSIVE, (9, 0.25, 0))), given.output / "rigid", steps=1.5e6)


def sticky(given: argparse.Namespace) -> None:
    """Crowders that cling to rigid bodies seldom let them meet, so this point runs for longer."""
    model = {"kind": "kim-hummer", "structure": given.structure or "1Q0W"}
    crowded = boxes((100,), (STICKY,))["environment"][1:]
    show(model, {"environment": crowded}, given.output / "sticky", steps=2e7)


def large(given: argparse.Namespace) -> None:
    model = {"kind": "kim-hummer", "structure": given.structure or "2PCC", "chains": ["A", "B"]}
    show(model, boxes((140,), ((16, 0.15, 0),)), given.output / "large", steps=1e5)


def _kix(given: argparse.Namespace) -> dict:
    model = {"kind": "karanicolas-brooks", "structure": given.structure or "1KDX"}
    return model | {"torsions": given.torsions}


def flexible(given: argparse.Namespace) -> None:
    show(_kix(given), boxes((80, 100), (*REPULSIVE, STICKY)), given.output / "flexible", steps=4e6)


def steps(given: argparse.Namespace) -> None:
    """The bound complex, for the same time at each step."""
    run = {"kind": "replica-exchange", "temperatures": [1], "friction": 0.1}
    for time_step in (0.005, 0.01, 0.015):
        sampler = run | {"time_step": time_step, "steps": round(3000 / time_step)}
        (point,) = gpu_fold.run({"repeats": 32, "model": _kix(given), "sampler": sampler}).points
        found = (point.estimates[name] for name in ("binding_energy", "q", "kinetic_ratio"))
        print(time_step, *found, sep=" | ", flush=True)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (rigid, sticky, large, flexible, steps)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=parts)
    parser.add_argument("--structure", help="its file, or else it is downloaded")
    parser.add_argument("--torsions", help="karanicolas_dihe_parm.dat, for flexible chains")
    parser.add_argument("--output", type=Path, default=Path("results", "crowding"))
    arguments = parser.parse_args()
    parts[arguments.part](arguments)
