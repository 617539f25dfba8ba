"""report.html: one page that needs no other file and no network."""

import base64
import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import jinja2
import numpy as np

from gpu_fold.families.backbone.conformation import BackboneConformation
from gpu_fold.families.binding.report.charts import draw_binding, fit_rows
from gpu_fold.families.lattice.conformation import Conformation
from gpu_fold.families.lattice.report.evidence import draw_evidence
from gpu_fold.families.peptide.conformation import AtomConformation
from gpu_fold.report import charts
from gpu_fold.report.figures import COLOURS
from gpu_fold.report.maps import draw_maps
from gpu_fold.report.overview import (
    effort,
    has_all_atoms,
    has_native_torsions,
    label,
    notices,
    overview,
    show,
    spread,
)
from gpu_fold.report.picture import draw_conformation
from gpu_fold.report.sweep import draw_sweep
from gpu_fold.results import Estimate, PointResult, Results, Structure
from gpu_fold.storage.durable import replacing

MAX_ROWS = 500
# Each of these points gets a set of maps, which are slow to draw.
MAX_MAPPED = 4

_FACTS = {
    "chain": "Chain",
    "receptor": "Larger partner",
    "ligand": "Smaller partner",
    "residues": "Residues",
    "built_residues": "Of those, built across breaks",
    "atoms": "Atoms",
    "waters": "Waters",
    "ions": "Ions",
    "box": "Box (Å)",
    "nanoseconds": "Nanoseconds of each replica",
    "native_contacts": "Native contacts",
    "disulfides": "Disulfides",
    "loop": "Outline of the loop",
    "thread": "Outline of the thread",
    "torsions": "Torsions",
    "crowders": "Crowders",
    "bindings": "Bindings",
    "unbindings": "Unbindings",
    "time_step": "Time step (τ)",
    "lost_runs": "Trajectories that blew up",
    "lost_repeats": "Repeats left out",
    "kinetic_ratio": "Kinetic temperature, over T",
    "melting_temperature_first_half": "T_m, first half",
    "melting_temperature_second_half": "T_m, second half",
    "barrier": "Barrier above the native state at T_f (ε)",
    "knot_tests": "Samples tested for knots",
    "foldings": "Foldings",
    "unfoldings": "Unfoldings",
    "basin_crossings": "Crossings between helical and extended",
    "round_trips": "Round trips of the ladder",
    "burn_in_steps": "Burn-in (steps)",
    "conformations": "Conformations counted",
    "levels": "Energy levels",
    "levels_not_converged": "Of those, not converged",
    "bands": "Bands that share a weight",
    "bands_not_converged": "Bands not converged",
    "ground_state_visits": "Steps on the lowest level",
    "descents": "Descents to a repeat's lowest level",
    "longest_stay": "Longest stay, as a share of the stage",
    "learning_disagreement": "Excess gap to the learnt C_V",
    "ln_f": "Last ln f",
    "errors_from": "Errors from",
    "independent_units": "Independent units",
}


def data_url(svg: str) -> str:
    return f"data:image/svg+xml;base64,{base64.b64encode(svg.encode()).decode()}"


def template(name: str) -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("gpu_fold.report", "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(data_url=data_url, show=show)
    return environment.get_template(name)


def _facts(point: PointResult, lowest: Structure) -> Iterator[tuple[str, str]]:
    if not isinstance(lowest, AtomConformation):
        yield "Energy", show(lowest.energy)
    if isinstance(lowest, BackboneConformation):
        yield from ((f"Of it, {n.replace('_', ' ')}", f"{e:.2f}") for n, e in lowest.terms.items())
        yield "Alpha and beta content", f"{lowest.alpha} and {lowest.beta}"
    elif isinstance(lowest, Conformation) and len(lowest.native_contacts):
        first, second = lowest.coordinates[lowest.native_contacts.T]
        formed = np.abs(first - second).sum(axis=1) == 1
        yield "Native contacts", f"{formed.sum()} of {len(formed)}"
    known = {**point.estimates, **point.diagnostics}
    for name, title in _FACTS.items():
        if name in known:
            form = {int: ",", float: ".2g"}.get(type(known[name]))
            yield title, format(known[name], form) if form else str(known[name]) or "none"
    if (basins := point.tables.get("basins")) and len(basins["q"]):
        for name in ("unfolded", "barrier", "intermediate"):
            places = ", ".join(f"{q:.3g}" for q in basins["q"][basins["basin"] == name])
            yield f"Q of the {name} state{'s' * (name == 'intermediate')}", places or "none"


def _card(number: int, point: PointResult, colour: str, mapped: bool) -> dict[str, Any]:
    card = {"number": number, "label": label(point.parameters), "colour": colour, "point": point}
    if lowest := point.lowest_conformation:
        card["picture"] = draw_conformation(lowest)
        card["facts"] = list(_facts(point, lowest))
    card["evidence"] = list(draw_evidence(point))
    card["maps"] = draw_maps(point) if mapped else []
    if transitions := point.tables.get("transitions"):
        peaks = transitions["signal"] == "heat_capacity_peak"
        pairs = zip(
            transitions["temperature"][peaks], transitions["temperature_err"][peaks], strict=True
        )
        card["peaks"] = ", ".join(str(Estimate(*pair)) for pair in pairs)
    return card


def write_report(results: Results, path: Path) -> None:
    numbers = spread(len(results.points), len(COLOURS))
    shown = [results.points[number] for number in numbers]
    mapped = [numbers[place] for place in spread(len(numbers), MAX_MAPPED)]
    working: set[Any] = {
        p.diagnostics.get("working_temperature") for p in results.points[:MAX_ROWS]
    }
    header, rows = overview(results, MAX_ROWS)
    page = template("page.html").render(
        results=results,
        effort=effort(results),
        notices=notices(results),
        working=" or ".join(f"{t:g}" for t in sorted(working - {None})),
        header=header,
        rows=rows,
        cards=[
            _card(n, point, colour, n in mapped)
            for n, point, colour in zip(numbers, shown, COLOURS, strict=False)
        ],
        fits=fit_rows(results.points)[:MAX_ROWS],
        binding=list(draw_binding(results.points)),
        all_atoms=has_all_atoms(results.points),
        native_torsions=has_native_torsions(results),
        sweep=list(draw_sweep(results.points)),
        curves=list(charts.draw_charts(charts.THERMODYNAMICS, shown)),
        kinetics=list(charts.draw_charts(charts.KINETICS, shown)),
        diagnostics=list(charts.draw_charts(charts.DIAGNOSTICS, shown)),
        study=json.dumps(results.study, indent=2, ensure_ascii=False),
    )
    with replacing(path) as file:
        file.write(page)
