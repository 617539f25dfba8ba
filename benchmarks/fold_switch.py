"""Direct and reweighted averages from N1 to A1, as in figures 4 to 6 of Henning (2015).

It runs `fold-switch` and the bistable sequence, or goes on with them, in the folder given.
"""

import argparse
import tomllib
import warnings
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import gpu_fold
from gpu_fold.families.backbone.model.chain import SEQUENCES
from gpu_fold.report.figures import COLOURS
from gpu_fold.study.builtin import example_text

BISTABLE = "phphphptphpphphp"
LABELS = {"alpha": "Alpha", "beta": "Beta", "end_to_end_distance": "Ree (Å)", "energy": "E (ε)"}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    folder, study = parser.parse_args().folder, tomllib.loads(example_text("fold-switch"))
    warnings.simplefilter("ignore", gpu_fold.ConvergenceWarning)
    path = gpu_fold.run(study, folder / "path", progress=True)
    alone = {**study, "model": {"kind": "backbone", "sequence": BISTABLE}, "sweep": {}}
    bistable = gpu_fold.run(alone, folder / "bistable", progress=True)
    sources = {"A1": (path, 10), "N1": (path, 0), "the bistable sequence": (bistable, 0)}
    figure, places = Figure(figsize=(10, 8), layout="constrained"), np.arange(len(SEQUENCES))
    grid = figure.subplots(4, 3, sharex=True, sharey="row")
    for column, (title, (results, source)) in zip(grid.T, sources.items(), strict=True):
        table, scores = gpu_fold.reweight(results, list(SEQUENCES), sources=source), []
        for axes, (name, label) in zip(column, LABELS.items(), strict=True):
            value, error = np.array([point.estimates[name] for point in path.points]).T
            axes.errorbar(places, value, error, color="black", linewidth=1, label="direct")
            for reliable, face, kind in (True, COLOURS[0], "reliable"), (False, "white", "flagged"):
                own = table["reliable"] == reliable
                points = places[own], table[name][own], table[f"{name}_err"][own]
                axes.errorbar(*points, fmt="o", color=COLOURS[not reliable], mfc=face, label=kind)
            margin = 0.3 * np.ptp(value)
            axes.set(ylim=(value.min() - margin, value.max() + margin), ylabel=label)
            axes.set_xticks(places, SEQUENCES, fontsize=8)
            axes.label_outer()
            scores.append(np.abs(table[name] - value) / np.hypot(table[f"{name}_err"], error))
        column[0].set_title(f"From {title}")
        print(f"From {title}: effective samples, and the largest gap in errors")
        for row in zip(
            SEQUENCES,
            table["reliable"],
            table["effective_samples"],
            np.max(scores, axis=0),
            strict=True,
        ):
            print("  {} reliable={} {:7.0f} {:5.1f}".format(*row))
    grid[0, 0].legend(frameon=False)
    figure.savefig(folder / "fold-switch.png", dpi=90, metadata={"Software": None})


if __name__ == "__main__":
    main()
