"""What each move mix achieves in a second, on one core.

The cost is the squared error times the seconds: of ln g, as a mean over the levels, or for the Gō
model of T_m. It is noisy, above all for T_m. The rate of passages between the unfolded and
the lowest states, which that error comes from, is a sharper measure.
"""

import argparse
import warnings

import numpy as np

import gpu_fold
from gpu_fold.families.lattice.keys.moves import BULK_GO_MOVES, GO_MOVES, SEQUENCE_MOVES

SEQUENCE_MIXES = {
    "default": SEQUENCE_MOVES,
    "pulls only": {"pull": 98, "translate": 2},
    "the thesis's": {"pull": 20, "rebridge": 80, "translate": 2},
    **{f"no {name}": {**SEQUENCE_MOVES, name: 0} for name in ("kink-jump", "rebridge", "pivot")},
}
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


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", default=["cubic", "square", "go"])
    warnings.simplefilter("ignore", gpu_fold.ConvergenceWarning)
    for case in parser.parse_args().cases:
        dimension = {"cubic": 3, "square": 2, "go": 0}[case]
        for name, moves in (SEQUENCE_MIXES if dimension else GO_MIXES).items():
            squared, passages, seconds = (
                sequence_trial(dimension, moves) if dimension else go_trial(moves)
            )
            rate = f"{passages / seconds:.3g} passages/s ({passages} in {seconds:.0f} s)"
            print(f"{case:7} {name:16} cost {squared * seconds:8.2g}  {rate}", flush=True)


if __name__ == "__main__":
    main()
