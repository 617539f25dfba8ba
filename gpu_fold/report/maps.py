"""The maps of one point: g(E, Q), probabilities against temperature, and energies against time."""

import matplotlib as mpl

from gpu_fold.families.calpha.report.maps import trajectory_maps
from gpu_fold.families.lattice.report.maps import _maps
from gpu_fold.families.peptide.report.maps import peptide_maps
from gpu_fold.report.figures import STYLE
from gpu_fold.results import PointResult


def draw_maps(point: PointResult) -> list[tuple[str, str]]:
    with mpl.rc_context({**STYLE, "savefig.dpi": 200}):
        return [*_maps(point), *trajectory_maps(point), *peptide_maps(point)]
