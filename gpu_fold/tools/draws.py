"""A file of conformations that are drawn from the equilibrium of a stored point."""

import math
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from gpu_fold.errors import ConvergenceWarning, InputError
from gpu_fold.families.lattice.analysis.conformations import conformation_table
from gpu_fold.results import PointResult
from gpu_fold.storage.durable import make_folder
from gpu_fold.storage.tables import write_beside_others
from gpu_fold.tools.mutations.predict import source_of


def write_draws(
    points: Sequence[PointResult],
    number: int,
    temperature: float | None,
    count: int,
    q: tuple[float, float] | None,
    seed: int,
    path: Path,
) -> tuple[float, list[str]]:
    """Return the temperature of the draws, and the reasons to doubt them."""
    sound, point = source_of(points, number).sound, points[number]
    if temperature is None:
        marked = point.folding_temperature.value, point.melting_temperature.value
        if (temperature := next(filter(math.isfinite, marked), None)) is None:
            raise InputError("this point has neither T_f nor T_m, so give --temperature.")
    if not 0 < temperature < math.inf:
        raise InputError(f"temperature: should be above 0, not {temperature:g}.")
    with warnings.catch_warnings(record=True) as doubts:
        warnings.simplefilter("always", ConvergenceWarning)
        drawn: Any = point.draw(temperature, count, q=q, seed=seed)
    make_folder(path.parent)
    write_beside_others(conformation_table(drawn), path)
    unsound = [f"Point {number} has warnings, so it may not be in equilibrium."] * (not sound)
    return temperature, [*unsound, *(str(doubt.message) for doubt in doubts)]
