"""What each move mix achieves in a second, on one core.

The cost is the squared error times the seconds: of ln g, as a mean over the levels, or for the Gō
model of T_m. It is noisy, above all for T_m. The rate of passages between the unfolded and
the lowest states, which that error comes from, is a sharper measure.
"""

import argparse
import warnings
from functools import partial

import numpy as np

import gpu_fold
from gpu_fold.families.lattice.keys.moves import BULK_GO_MOVES, GO_MOVES, SEQUENCE_MOVES

SEQUENCE_MIXES = {
    "default": SEQUENCE_MOVES,
    "pulls only": {"pull": 98, "translate": 2},
    "the thesis's": {"pull": 20, "rebridge": 80, "translate": 2},
    **{f"no {name}": {**SEQUENCE_MOVES, name: 0} for name in ("kink-jump", "rebridge", "pivot")},
    "with regrowth": {**SEQUENCE_MOVES, "regrow": 10},
}
LONG_MIXES = {name: SEQUENCE_MIXES[name] for name in ("default", "with regrowth")}
GO_MIXES = {
    "default": BULK_GO_MOVES,
    "no pivot": GO_MOVES,
    "kink jumps only": {"kink-jump": 1},
    "12% pulls": {"kink-jump": 88, "pull": 12},
}


def sequence_trial(dimension: int, moves: dict[str, float]) -> tuple[float, int, float]:
    """The squared error, the passages and the seconds."""
    study = gpu_fold.Study(
        repeats=16,
        model=gpu_fold.HP(sequence="2D36", dimension=dimension),
        sampler=gpu_fold.WangLandau(steps=2.6e7, moves=moves),
    )
    results = gpu_fold.run(study, backend="cpu", threads=1)
    (point,) = results.points
    errors = point.tables["density_of_states"]["ln_g_err"]
    return float(np.mean(errors**2)), point.diagnostics["descents"], results.sampling_seconds


def go_trial(moves: dict[str, float]) -> tuple[float, int, float]:
    ladder = [0.63, 0.65, 0.67, 0.69]
    sampler = gpu_fold.ReplicaExchange(temperatures=ladder, steps=2.5e8, moves=moves)
    study = gpu_fold.Study(model=gpu_fold.Go(native="k31"), sampler=sampler)
    results = gpu_fold.run(study, backend="cpu", threads=1)
    (point,) = results.points
    passages = point.diagnostics["foldings"] + point.diagnostics["unfoldings"]
    return point.melting_temperature.error**2, passages, results.sampling_seconds


def long_trial(sequence: str, moves: dict[str, float]) -> tuple[float, int, float]:
    """A collapsed chain that the occupancy engine moves. The error is that of its mean energy."""
    ladder = [0.45, 0.5, 0.56, 0.63] if sequence == "3D103" else [2.0, 2.15, 2.3, 2.5]
    sampler = gpu_fold.ReplicaExchange(temperatures=ladder, steps=2e6, moves=moves)
    study = gpu_fold.Study(repeats=32, model=gpu_fold.HP(sequence=sequence), sampler=sampler)
    results = gpu_fold.run(study, backend="cpu", threads=1)
    (point,) = results.points
    squared = np.mean(point.tables["thermodynamics"]["energy_err"] ** 2)
    return float(squared), point.diagnostics["round_trips"], results.sampling_seconds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", default=["cubic", "square", "go", "3D103", "H200"])
    warnings.simplefilter("ignore", gpu_fold.ConvergenceWarning)
    for case in parser.parse_args().cases:
        trial, mixes = {
            "cubic": (partial(sequence_trial, 3), SEQUENCE_MIXES),
            "square": (partial(sequence_trial, 2), SEQUENCE_MIXES),
            "go": (go_trial, GO_MIXES),
        }.get(case, (partial(long_trial, case), LONG_MIXES))
        for name, moves in mixes.items():
            squared, passages, seconds = trial(moves)
            rate = f"{passages / seconds:.3g} passages/s ({passages} in {seconds:.0f} s)"
            print(f"{case:7} {name:16} cost {squared * seconds:8.2g}  {rate}", flush=True)


if __name__ == "__main__":
    main()
