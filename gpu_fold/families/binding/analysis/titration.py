"""K_d over the boxes of a sweep, and its shift from bulk (Bhattacharya 2014, equation 4.6).

The bound fraction is y = [P] / ([P] + K_d), so each box gives ln K_d from y / (1 - y). The fit is
the weighted mean of these.
"""

from collections import ChainMap, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.special import chdtri

from gpu_fold.analysis.advice import setting
from gpu_fold.families.binding.analysis.scaled_particle import fit_kappa
from gpu_fold.results import Caveat, Estimate, PointResult, Table

# The p-value of chi squared below which the boxes disagree. It is so low because errors from a few
# repeats have long tails.
MISFIT = 1e-4
LARGER = 1.25
_CROWD = ("radius", "fraction", "attraction")


@dataclass(frozen=True)
class _Titration:
    """The fit over the box sizes of one crowd. `free_energy` is ln K_d, with K_d in mol/l."""

    numbers: list[int]
    boxes: int
    free_energy: Estimate
    repulsive: float
    attractive: float
    exposure: float
    packing: float
    misfit: Caveat | None
    warned: bool


def _misfit(boxes: Sequence[PointResult], chi_squared: float) -> Caveat | None:
    """The smallest box is the likeliest to be wrong, so the advice trades it for a larger one."""
    if chi_squared <= (limit := chdtri(len(boxes) - 1, MISFIT)):
        return None
    sizes = sorted(float(point.diagnostics["size"]) for point in boxes)
    others = setting("sweep.environment.size", [*sizes[1:], round(LARGER * sizes[-1])])
    return Caveat(
        "boxes_disagree",
        f"K_d differs between the {len(boxes)} boxes by more than its errors, so its fit is "
        f"doubtful: χ² is {chi_squared:.1f}, where {limit:.1f} is allowed. Try {others}.",
    )


def _fit(points: Sequence[PointResult], numbers: list[int]) -> _Titration:
    """The weighted mean of ln K_d over the boxes, with equal weights if an error is unknown.

    A box that a sweep gives twice has the same samples both times, and counts once.
    """
    boxes = {points[number].diagnostics["size"]: points[number] for number in numbers}.values()
    used = [p for p in boxes if np.isfinite(p.estimates["binding_free_energy"].value)] or [*boxes]
    values, errors = np.array([point.estimates["binding_free_energy"] for point in used]).T
    weights = errors**-2 if (errors > 0).all() else np.ones(len(used))
    weights /= weights.sum()
    mean, misfit = weights @ values, None
    if len(used) > 1 and (errors > 0).all():
        misfit = _misfit(used, float((((values - mean) / errors) ** 2).sum()))
    names = "theory_repulsive", "theory_attractive", "exposure", "packing"
    repulsive, attractive, exposure, packing = weights @ [
        [point.diagnostics[name] for name in names] for point in used
    ]
    fitted = Estimate(float(mean), float(np.linalg.norm(weights * errors)))
    warned = bool(misfit) or any(point.warnings for point in boxes)
    return _Titration(
        numbers, len(used), fitted, repulsive, attractive, exposure, packing, misfit, warned
    )


def _shift(own: _Titration, bulk: _Titration | None) -> Estimate:
    if bulk is None or own is bulk:
        return Estimate()
    (value, error), (reference, its_error) = own.free_energy, bulk.free_energy
    return Estimate(value - reference, float(np.hypot(error, its_error)))


def _kappa(alike: Sequence[_Titration], bulk: _Titration | None) -> Estimate:
    """Fit kappa to the attractive crowds among those of one radius."""
    used = [each for each in alike if each.exposure and np.isfinite(_shift(each, bulk).value)]
    if not used or bulk is None:
        return Estimate()
    rows = [
        (each.exposure, _shift(each, bulk).value - each.repulsive, each.free_energy.error)
        for each in used
    ]
    exposures, excesses, errors = np.array(rows).T
    return fit_kappa(exposures, excesses, errors, bulk.free_energy.error)


def _row(crowd: tuple[str, ...], crowds: Mapping[tuple[str, ...], _Titration]) -> Table:
    own, bulk = crowds[crowd], crowds.get(("",) * len(_CROWD))
    alike = [each for (radius, *_), each in crowds.items() if radius == crowd[0]]
    constant = 1e6 * np.exp(own.free_energy.value)
    row: dict[str, Any] = dict(zip(_CROWD, crowd, strict=True))
    row |= {"packing": own.packing, "boxes": own.boxes}
    for name, estimate in (
        ("dissociation_constant", Estimate(constant, constant * own.free_energy.error)),
        ("ddF", _shift(own, bulk)),
        ("kappa", _kappa(alike, bulk) if own.exposure else Estimate()),
    ):
        row[name], row[f"{name}_err"] = estimate
    row |= {"theory": own.repulsive + own.attractive, "theory_repulsive": own.repulsive}
    row["warned"] = int(own.warned or bool(bulk and bulk.warned))
    return {name: np.array([value]) for name, value in row.items()}


def _with_fit(point: PointResult, row: Table, own: _Titration, first: bool) -> PointResult:
    estimates, warnings = dict(point.estimates), list(point.warnings)
    estimates["ddF"] = Estimate(row["ddF"].item(), row["ddF_err"].item())
    estimates["ddF_theory"] = Estimate(row["theory"].item()) if own.packing else Estimate()
    facts, (bound, error) = point.diagnostics, estimates["bound_fraction"]
    cells = {
        "fit": own.numbers[0],
        "size": facts["size"],
        "concentration": facts["concentration"],
        "bound_fraction": bound,
        "bound_fraction_err": error,
        "fitted": 1 / (1 + row["dissociation_constant"].item() / facts["concentration"]),
    }
    tables = {"titration": {name: np.array([value]) for name, value in cells.items()}}
    if own.misfit:
        warnings.append(own.misfit)
    tables |= {"crowding": row} if first else {}
    every: Any = ChainMap(tables, point.tables)  # type: ignore[arg-type]
    return replace(point, estimates=estimates, warnings=warnings, tables=every)


def with_titrations(points: Sequence[PointResult]) -> list[PointResult]:
    """Add the fits of K_d to the points. Those that differ only in environment are compared.

    The first point of each crowd gets that crowd's row of the table `crowding`.
    """
    series: dict[str, dict[tuple[str, ...], list[int]]] = defaultdict(lambda: defaultdict(list))
    for number, point in enumerate(points):
        if "dissociation_constant" in point.estimates:
            others = {k: v for k, v in point.parameters.items() if not k.startswith("environment")}
            crowd = tuple(point.diagnostics[name] for name in _CROWD)
            series[f"{others} {point.diagnostics['proteins']}"][crowd].append(number)
    fitted = list(points)
    for members in series.values():
        crowds = {crowd: _fit(points, numbers) for crowd, numbers in members.items()}
        for crowd, own in crowds.items():
            row = _row(crowd, crowds)
            for number in own.numbers:
                fitted[number] = _with_fit(points[number], row, own, number == own.numbers[0])
    return fitted
