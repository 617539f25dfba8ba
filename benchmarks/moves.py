"""The cost of each move mix: squared error times seconds, on one core. Lower is better.

With 32 repeats a cost is known to about 25%. The error is that of ln g, as a mean over the levels
down to a fixed energy, or for a Gō model that of the melting temperature.
"""

import argparse
import warnings

import numpy as np

import gpu_fold
from gpu_fold.study.moves import GO_MOVES, SEQUENCE_MOVES

CUBE_27 = "RRULLURRFLDRDLLUUFRRDDLULD"
SEQUENCE_MIXES = {
    "default": SEQUENCE_MOVES,
    "pulls only": {"pull": 98, "translate": 2},
    "the thesis's": {"pull": 20, "rebridge": 80, "translate": 2},
    **{f"no {name}": {**SEQUENCE_MOVES, name: 0} for name in ("kink-jump", "rebridge", "pivot")},
    **{
        f"{name} x 3": {**SEQUENCE_MOVES, name: 3 * SEQUENCE_MOVES[name]}
        for name in ("kink-jump", "rebridge", "pivot")
    },
}
GO_MIXES = {
    "default": GO_MOVES,
    "kink jumps only": {"kink-jump": 1},
    "pulls only": {"pull": 1},
    **{f"{share}% pulls": {"kink-jump": 100 - share, "pull": share} for share in (3, 10, 30)},
    "with 3% rebridging": {**GO_MOVES, "rebridge": 3},
    "with 3% pivots": {**GO_MOVES, "pivot": 3},
}
# The model, and the lowest energy that counts.
SEQUENCES = {
    "cubic": (gpu_fold.HP(sequence="2D36"), -17),
    "square": (gpu_fold.HP(sequence="2D36", dimension=2), -13),
    "matrix": (gpu_fold.Matrix(sequence="GEWTYDDATKTFTVTE"), -30),
}


def sequence_cost(case: str, moves: dict[str, float]) -> float:
    model, lowest = SEQUENCES[case]
    sampler = gpu_fold.WangLandau(steps=1.3e7, moves=moves)
    study = gpu_fold.Study(repeats=32, model=model, sampler=sampler)
    results = gpu_fold.run(study, backend="cpu", threads=1)
    table = results.points[0].tables["density_of_states"]
    errors = table["ln_g_err"][table["energy"] >= lowest]
    return (
        float(np.nanmedian(errors**2) if case == "matrix" else np.mean(errors**2))
        * results.sampling_seconds
    )


def go_cost(moves: dict[str, float]) -> float:
    share = moves.get("kink-jump", 0) / sum(moves.values())
    steps = round(2e7 / (6 - 5 * share))  # about the same time for each mix
    ladder = {"from": 0.55, "to": 0.75, "count": 4}
    sampler = gpu_fold.ReplicaExchange(temperatures=ladder, steps=steps, moves=moves)
    study = gpu_fold.Study(repeats=32, model=gpu_fold.Go(native=CUBE_27), sampler=sampler)
    results = gpu_fold.run(study, backend="cpu", threads=1)
    return results.points[0].melting_temperature.error ** 2 * results.sampling_seconds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", default=[*SEQUENCES, "go"])
    warnings.simplefilter("ignore", gpu_fold.ConvergenceWarning)
    for case in parser.parse_args().cases:
        default = None
        for name, moves in (GO_MIXES if case == "go" else SEQUENCE_MIXES).items():
            cost = go_cost(moves) if case == "go" else sequence_cost(case, moves)
            default = default or cost
            print(
                f"{case:7} {name:20} {cost:9.3g}  {cost / default:5.2f} of the default", flush=True
            )


if __name__ == "__main__":
    main()
