"""Table 6.1 of Li (2012) beside our lowest energies, categories and times, as Markdown rows.

Each system gets a search for the thesis's energy, and then a Wang-Landau run for its category.
"""

import argparse
import warnings
from typing import Any

import gpu_fold

SEQUENCES = ("3D48", "3D67", "3D103")
# The strengths of H-H, surface-H and surface-P contacts, and the thesis's result for each sequence.
TABLE = {
    "2D": ((1,), "-21", "-29", "-32"),
    "3D": ((1,), "-34", "-56", "-58"),
    "A1": ((1, 1, 1), "-69 I", "-96 I", "-135 I"),
    "A2": ((1, 2, 2), "-117 I", "-163 I", None),
    "A1/2": ((2, 1, 1), "-93 II", "-132 II", "-167 I/II"),
    "H1": ((1, 1, 0), "-49 II", "-72 II", "-80 II"),
    "H2": ((1, 2, 0), "-73 I", "-108 I", None),
    "H1/2": ((2, 1, 0), "-79 III", "-118 II", "-128 III"),
    "P1": ((1, 0, 1), "-48 II", "-69 II", "-100 I/II"),
    "P2": ((1, 0, 2), "-71 I", "-91 I", None),
    "P1/2": ((2, 0, 1), "-79 III", "-123 II", "-150 II"),
}


def row(
    sequence: str, surface: str, search_steps: float, density_steps: float, threads: int
) -> str:
    (contact, *attract), *results = TABLE[surface]
    energy, _, category = results[SEQUENCES.index(sequence)].partition(" ")

    def run(repeats: int, **sampler: Any) -> gpu_fold.Results:
        study = gpu_fold.Study(
            repeats=repeats,
            model=gpu_fold.HP(
                sequence=sequence, contact=contact, dimension=2 if surface == "2D" else 3
            ),
            environment=gpu_fold.Surface(attract_h=attract[0], attract_p=attract[1])
            if attract
            else None,
            sampler=gpu_fold.WangLandau(**sampler),
        )
        return gpu_fold.run(study, backend="cpu", threads=threads)

    search = run(2, steps=search_steps / 2, stop_at_energy=float(energy))
    lowest, ours, seconds = search.points[0].lowest_energy, "", ""
    if attract and density_steps:
        density = run(4, steps=density_steps / 4)
        (point,) = density.points
        doubt = "?" * any(warning.code == "category_uncertain" for warning in point.warnings)
        lowest, ours = min(lowest, point.lowest_energy), f"{point.category}{doubt}"
        seconds = f"{density.sampling_seconds:.0f}"
    cells = (
        sequence,
        surface,
        energy,
        f"{lowest:g}",
        f"{search.sampling_seconds:.1f}",
        category,
        ours,
        seconds,
    )
    return f"| {' | '.join(cells)} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sequences", nargs="*", default=SEQUENCES)
    parser.add_argument("--surfaces", nargs="*", default=list(TABLE))
    parser.add_argument("--search", type=float, default=1e9, help="attempts for a search")
    parser.add_argument("--density", type=float, default=3e8, help="attempts for a category")
    parser.add_argument("--threads", type=int, default=2)
    options = parser.parse_args()
    warnings.simplefilter("ignore", gpu_fold.ConvergenceWarning)
    for sequence in options.sequences:
        for surface in options.surfaces:
            if TABLE[surface][1 + SEQUENCES.index(sequence)]:
                budget = options.search, options.density, options.threads
                print(row(sequence, surface, *budget), flush=True)


if __name__ == "__main__":
    main()
