"""The long runs of lasso proteins in the manual: time steps, 2GMF, and evolved force fields."""

import argparse
from pathlib import Path

import numpy as np

import gpu_fold
from gpu_fold import Estimate
from gpu_fold.families.calpha.analysis.common import mean_of

BOTH = {"model.conditions": ["reducing", "oxidising"]}
SHARES = ("folding_probability", "threading_share", "reopening_share", "open_loop_share")
STEPS = {"elastic-folder": (0.001, 0.005, 0.01), "clementi": (0.001, 0.005, 0.01)}


def study(model: dict, duration: float, time_step: float, repeats: int = 8, **sampler) -> dict:
    run = {"kind": "langevin", "steps": round(duration / time_step), "time_step": time_step}
    return {"repeats": repeats, "model": model, "sampler": run | sampler}


def show(name: str, content: dict, folder: Path) -> None:
    for point in gpu_fold.run(content, folder / name).points:
        shares = (point.estimates[share] for share in (*SHARES, "median_folding_time"))
        print(name, *point.parameters.values(), *shares, sep=" | ", end=" | ")
        print(f"{point.diagnostics['lost_runs']} lost", flush=True)


def steps(structure: str, folder: Path) -> None:
    """Averages over the native state, where the bias of a step can be measured finely."""
    for kind, time_steps in STEPS.items():
        for time_step in time_steps:
            film = {"sample_interval": round(1 / time_step), "saved_trajectories": 32}
            model = {"kind": kind, "structure": structure}
            content = study(model, 200, time_step, 2, start="native", **film)
            seen = gpu_fold.run(content).points[0].tables["trajectories"]
            means = (
                mean_of(seen[name].reshape(32, -1)[:, 50:].mean(axis=1))
                for name in ("energy", "rmsd", "kinetic_ratio")
            )
            print(kind, time_step, *means, sep=" | ", flush=True)


def table(structure: str, folder: Path) -> None:
    for name, keys, time_step in (
        ("elastic", {"kind": "elastic-folder"}, 0.005),
        ("elastic-half-bending", {"kind": "elastic-folder", "bending": 18.25}, 0.005),
        ("elastic-coarse", {"kind": "elastic-folder"}, 0.01),
        ("go", {"kind": "clementi"}, 0.01),
    ):
        content = study(keys | {"structure": structure}, 1.5e4, time_step)
        show(name, content | {"sweep": BOTH}, folder)


def trap(structure: str, folder: Path) -> None:
    model = {"kind": "elastic-folder", "structure": structure, "conditions": "reducing"}
    content = study(model, 5000, 0.01, 4)
    show("warmer", content | {"sweep": {"sampler.temperature": [0.3, 1]}}, folder)
    softer = {"model.torsion": [19.25], "model.bending": [18.25, 36.5]}
    show("softer", content | {"sweep": softer}, folder)


def evolution(_: str, folder: Path) -> None:
    """Each population's best force field, and every founder, is judged with another seed."""
    gpu_fold.run("evolution", folder / "evolution")
    model = {"kind": "elastic-folder", "structure": "mini-lasso"}
    content = study(model, 100, 0.005, runs=64) | {"seed": 2}

    def judged(sweep: dict) -> list[Estimate]:
        points = gpu_fold.run(content | {"sweep": sweep}).points
        return [point.estimates["folding_probability"] for point in points]

    print("Default stiffnesses", *judged({}), sep=" | ")
    founders = judged(dict.fromkeys(("model.bending", "model.torsion"), (20, 40, 60, 80)))
    print("Founders", *sorted(founders), sep=" | ")
    for point, name in enumerate(("MFFO", "SFFO")):
        files = sorted(folder.glob(f"evolution/force_fields/point-{point}-*"))
        each = judged({"model.force_field": files})
        print(name, *each, mean_of(np.array(each)[:, 0]), sep=" | ", flush=True)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (steps, table, trap, evolution)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=parts)
    parser.add_argument("--structure", default="2GMF", help="its file, or else it is downloaded")
    parser.add_argument("--output", type=Path, default=Path("results", "lassos"))
    given = parser.parse_args()
    parts[given.part](given.structure, given.output)
