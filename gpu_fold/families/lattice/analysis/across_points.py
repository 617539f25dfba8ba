"""The tables that compare several points of a sweep."""

from collections.abc import Sequence

from gpu_fold.families.lattice.analysis.kinetics.chevron import with_chevrons
from gpu_fold.families.lattice.analysis.size_scaling import with_size_scaling
from gpu_fold.families.lattice.analysis.wall_scan import with_wall_scans
from gpu_fold.results import PointResult


def compare(points: Sequence[PointResult]) -> list[PointResult]:
    return with_size_scaling(with_chevrons(with_wall_scans(points)))
