"""The table of points and the list of warnings, for the screen and the page alike."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from gpu_fold.families.peptide.conformation import AtomConformation
from gpu_fold.results import PointResult, Results

MAX_VALUE_LENGTH = 32
MAX_LISTED_POINTS = 12

_ESTIMATES = {
    "melting_temperature": "T_m",
    "folding_temperature": "T_f",
    "core_formation_temperature": "T_core",
    "adsorption_temperature": "T_ads",
    "flattening_temperature": "T_flat",
    "native_probability": "P(native)",
    "energy": "E",
    "alpha": "alpha",
    "beta": "beta",
    "end_to_end_distance": "Ree (Å)",
    "q": "Q",
    "rmsd": "RMSD (Å)",
    "folding_probability": "P_f",
    "threading_share": "threading",
    "reopening_share": "reopening",
    "open_loop_share": "open loop",
    "median_folding_time": "median t_f (τ)",
    "best_success": "best Π_f",
    "mean_success": "mean Π_f",
    "bound_fraction": "bound",
    "native_share": "native",
    "dissociation_constant": "K_d (µM)",
    "ddF": "ddF (kT)",
    "ddF_theory": "theory",
    "q_aa": "Q_aa",
    "q_n_nn": "Q_n-nn",
    "folding_free_energy": "dF (kT)",
    "alpha_helix": "helix",
    "strand": "strand",
    "alpha_r": "alpha_R",
    "beta_basin": "beta basin",
    "ppii": "PPII",
    "alpha_l": "alpha_L",
    "adsorbed": "adsorbed",
    "inside": "inside",
    "water_density": "water (g/cm³)",
    "folding_time": "folding time",
    "knotting_time": "knotting time",
    "cycle_yield": "yield",
    "assisted_rate": "k_f (1/min)",
}
# Only a peptide that is too short to fold is told by these.
_BASINS = ("alpha_R", "beta basin", "PPII", "alpha_L")


def show(value: Any) -> str:
    if isinstance(value, list) and len(value) == 1:
        return show(value[0])
    if isinstance(value, float):
        return "none" if math.isnan(value) else f"{value:g}"
    if value == {}:
        return "bulk"
    text = " ".join(map(show, value.values())) if isinstance(value, Mapping) else str(value)
    return text if len(text) <= MAX_VALUE_LENGTH else f"{text[: MAX_VALUE_LENGTH - 3]}..."


def spread(count: int, most: int) -> list[int]:
    """Up to `most` numbers below `count`, evenly from the first to the last."""
    shown = min(count, most)
    return [round(k * (count - 1) / max(shown - 1, 1)) for k in range(shown)]


def short_key(key: str) -> str:
    return key.partition(".")[2] or key


def label(parameters: Mapping[str, Any]) -> str:
    return ", ".join(f"{short_key(key)} = {show(value)}" for key, value in parameters.items())


def overview(results: Results, max_rows: int) -> tuple[list[str], list[list[str]]]:
    """The header, and rows for the first points."""
    swept = map(short_key, results.points[0].parameters)
    points = results.points[:max_rows]
    columns = {
        title: [str(point.estimates.get(name, "none")) for point in points]
        for name, title in _ESTIMATES.items()
    }
    columns["category"] = [point.category or "none" for point in points]
    if all(getattr(point.lowest_conformation, "walls", None) == "bulk" for point in points):
        del columns["T_core"]  # in bulk it only repeats T_m
    columns["lowest E"] = [show(point.lowest_energy) for point in points]
    always = ("T_m", "lowest E") if any("thermodynamics" in p.tables for p in points) else ()
    if "Q_aa" in (title for title, cells in columns.items() if set(cells) != {"none"}):
        columns = {title: cells for title, cells in columns.items() if title not in _BASINS}
    shown = {t: cells for t, cells in columns.items() if t in always or set(cells) != {"none"}}
    rows = [
        [
            str(number),
            *map(show, point.parameters.values()),
            *(cells[number] for cells in shown.values()),
            ", ".join(caveat.code.replace("_", " ") for caveat in point.warnings) or "passed",
        ]
        for number, point in enumerate(points)
    ]
    return ["point", *swept, *shown, "checks"], rows


@dataclass(frozen=True)
class Notice:
    points: str
    message: str


def notices(results: Results) -> list[Notice]:
    """Each distinct warning. A kind with many wordings is told once, in its first point's words."""
    by_code: dict[str, dict[str, list[int]]] = defaultdict(lambda: defaultdict(list))
    for number, point in enumerate(results.points):
        for code, message in point.warnings:
            by_code[code][message].append(number)
    found = []
    for wordings in by_code.values():
        if len(wordings) > 4:
            message, (first, *_) = next(iter(wordings.items()))
            numbers = sorted(number for group in wordings.values() for number in group)
            wordings = {f"{message} (These figures are from point {first}.)": numbers}
        for message, numbers in wordings.items():
            listed = ", ".join(map(str, numbers[:MAX_LISTED_POINTS]))
            if len(numbers) > MAX_LISTED_POINTS:
                listed += f" and {len(numbers) - MAX_LISTED_POINTS:,} more"
            found.append(Notice(f"point{'s' * (len(numbers) > 1)} {listed}", message))
    return found


def has_native_torsions(results: Results) -> bool:
    return any(point.diagnostics.get("torsions") == "native-centred" for point in results.points)


def has_all_atoms(points: Sequence[PointResult]) -> bool:
    return any(isinstance(point.native, AtomConformation) for point in points)


def effort(results: Results) -> str:
    rate = results.attempts / max(results.sampling_seconds, 1e-9)
    pace = f"{rate / 1e6:,.1f} M/s" if rate >= 1e4 else f"{rate:,.0f}/s"
    unit = "steps" if all(point.native for point in results.points) else "attempts"
    return (
        f"{results.attempts:.3g} {unit} in {results.sampling_seconds:,.1f} s of sampling "
        f"({pace}) on {results.backend}."
    )
