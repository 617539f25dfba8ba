"""The categories in Table 6.1 of Li (2012) beside ours, by Wang-Landau, as Markdown rows.

search.py has the energies of that table.
"""

import argparse
import warnings

import gpu_fold

SEQUENCES = ("3D48", "3D67", "3D103")
# The strengths of H-H, surface-H and surface-P contacts, and the thesis's result for each sequence.
TABLE = {
    "A1": ((1, 1, 1), "I", "I", "I"),
    "A2": ((1, 2, 2), "I", "I", None),
    "A1/2": ((2, 1, 1), "II", "II", "I/II"),
    "H1": ((1, 1, 0), "II", "II", "II"),
    "H2": ((1, 2, 0), "I", "I", None),
    "H1/2": ((2, 1, 0), "III", "II", "III"),
    "P1": ((1, 0, 1), "II", "II", "I/II"),
    "P2": ((1, 0, 2), "I", "I", None),
    "P1/2": ((2, 0, 1), "III", "II", "II"),
}


def category(sequence: str, surface: str, attempts: float, threads: int) -> str:
    """Our category, with a question mark if it is flagged."""
    contact, attract_h, attract_p = TABLE[surface][0]
    study = gpu_fold.Study(
        repeats=4,
        model=gpu_fold.HP(sequence=sequence, contact=contact),
        environment=gpu_fold.Surface(attract_h=attract_h, attract_p=attract_p),
        sampler=gpu_fold.WangLandau(steps=attempts / 4),
    )
    (point,) = gpu_fold.run(study, backend="cpu", threads=threads).points
    doubt = "?" * any(warning.code == "category_uncertain" for warning in point.warnings)
    return f"{point.category}{doubt}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sequences", nargs="*", default=SEQUENCES)
    parser.add_argument("--surfaces", nargs="*", default=list(TABLE))
    parser.add_argument("--attempts", type=float, default=3e8, help="for each system")
    parser.add_argument("--threads", type=int, default=2)
    options = parser.parse_args()
    warnings.simplefilter("ignore", gpu_fold.ConvergenceWarning)
    for sequence in options.sequences:
        for surface in options.surfaces:
            if published := TABLE[surface][1 + SEQUENCES.index(sequence)]:
                ours = category(sequence, surface, options.attempts, options.threads)
                print(f"| {sequence} | {surface} | {published} | {ours} |", flush=True)


if __name__ == "__main__":
    main()
