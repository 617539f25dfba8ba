"""The Ramachandran maps of `alanine-dipeptide`, by REST2 and by plain dynamics, basin by basin.

The shape of a basin converges long before its weight does, and so is the sharper test. REST2's
next rung is another ensemble, and must differ.
"""

import argparse
from pathlib import Path

import numpy as np

import gpu_fold
from gpu_fold.analysis.error_blocks import choose_burn_in, choose_units
from gpu_fold.families.peptide.analysis.free_energies import ANGLES, BASINS, Tallies
from gpu_fold.families.peptide.samples import PeptideSamples
from gpu_fold.storage.store import read_points

# Each region, and a phi and a psi near its middle, about which angles are unwrapped.
REGIONS = {
    "helical": (BASINS["alpha_r"], -90, -30),
    "extended": (BASINS["beta_basin"] | BASINS["ppii"], -110, 150),
}


def features(samples: PeptideSamples, rung: int) -> dict[str, gpu_fold.Estimate]:
    units = choose_units(samples, choose_burn_in(samples), samples.rounds.shape[1])
    tallies, found = Tallies(samples, units), {}
    for region, (inside, *middles) in REGIONS.items():
        share = tallies.torsions[:, rung] * inside
        found[f"{region} share"] = weight = share.sum(axis=(1, 2))
        for name, middle, other in zip(("phi", "psi"), middles, (2, 1), strict=True):
            line, angles = share.sum(axis=other), (ANGLES - middle + 180) % 360 - 180 + middle
            found[f"{region} mean {name}"] = mean = line @ angles / weight
            found[f"{region} spread of {name}"] = np.sqrt(line @ angles**2 / weight - mean**2)
    return {name: tallies.estimate(values) for name, values in found.items()}


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    usual = Path("results", "alanine-dipeptide")
    parser.add_argument("folder", type=Path, nargs="?", default=usual, help="of a finished run")
    stored = read_points(parser.parse_args().folder)
    rest2, plain = (PeptideSamples.from_arrays(point.samples) for point in stored)
    ours, warmer, reference = features(rest2, 0), features(rest2, 1), features(plain, 0)
    print("feature | REST2 | plain | apart, in errors | the same for REST2's next rung")
    for name, wanted in reference.items():
        apart = (
            f"{(each[name].value - wanted.value) / np.hypot(each[name].error, wanted.error):.1f}"
            for each in (ours, warmer)
        )
        print(name, ours[name], wanted, *apart, sep=" | ")
