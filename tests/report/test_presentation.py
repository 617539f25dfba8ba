"""The page shows what a presentation says, for a family that the report has never heard of."""

from dataclasses import dataclass, replace

import numpy as np

from gpu_fold.report.figures import new_axes, svg
from gpu_fold.report.picture import bead_colours, draw_trace
from gpu_fold.report.presentation import Chart, Panel, Presentation, Quantity, Trend
from gpu_fold.results import Estimate, PointResult, Results, no_equilibrium
from gpu_fold.storage.coarse_chains import CoarseChain, Model, bead_atoms, residue_ids
from gpu_fold.storage.structures import write_structures
from tests.report.pages import headings, labels, page_of

PULLING = Presentation(
    quantities={
        "extension": Quantity("Extension", "nm"),
        "force": Quantity("Force", "pN", headline=True),
        "work": Quantity("Work of pulling", "zJ", headline="W"),
        "slack": Quantity("Slack", "nm"),
        "speed": Quantity("Speed", "nm/s", fact=True),
    },
    curves=[
        Chart("Pulling", "pull", "extension", "force"),
        Chart("Mean", "pull", "extension", "force", "<F>"),
        Chart("Twisting", "pull", "extension", "torque"),
        Chart("Never measured", "pull", "extension", "heat"),
    ],
    trends=[Trend("Rupture", "force")],
    notes={
        "force": "The force is at T = {working} & <rupture>.",
        "Pulling": "The tip is stiff.",
        "Never measured": "Heat flows out.",
    },
    work="pulls",
)
IN_ANGSTROMS = replace(PULLING, quantities={"extension": Quantity("Extension", "Å")})
WITH_PANELS = Presentation(
    maps=lambda _: [("A map", svg(new_axes()))],
    point_panels=lambda point: [Panel("Ruptures", verdict=f"Seed {point.parameters['seed']}.")],
    study_panels=lambda points: [Panel("Fit", rows=[{"fitted": f"{len(points)} points"}])],
)


@dataclass(frozen=True)
class Rod(CoarseChain):
    energy: float = -1.5
    sequence: str = "GGG"

    @property
    def coordinates(self):
        return np.array([[0, 0, 0], [3.8, 0, 0], [3.8, 3.8, 0]])

    def _picture(self):
        return draw_trace(self.coordinates, bead_colours([True] * 3))

    def _facts(self):
        return [("Shape", "bent")]

    def _caption(self):
        return "three glycines"

    def _model(self):
        atoms = bead_atoms(["GLY"] * 3, self.coordinates, [True] * 3)
        return Model("ROD", self.energy, atoms, residue_ids(3), bonds=[(0, 1), (1, 2)])


def point(presentation="PULLING", seed=1, **changes):
    rising = np.arange(4.0)
    made = PointResult(
        parameters={"seed": seed},
        complete=True,
        attempts=10,
        estimates=dict.fromkeys(("force", "work", "slack", "stiffness"), Estimate(12, 0.5)),
        lowest_energy=np.nan,
        warnings=[],
        diagnostics={"speed": 400, "working_temperature": 0.7},
        tables={"pull": dict.fromkeys(("extension", "force", "torque"), rising)},
        best_conformations=[],
        _thermodynamics=no_equilibrium,
        _profile=no_equilibrium,
        _presentation=presentation and f"{__name__}:{presentation}",
    )
    return replace(made, **changes)


def test_a_unit_reaches_the_table_the_charts_the_sweep_and_the_facts(tmp_path):
    page = page_of([point(best_conformations=[Rod()]), point(seed=2)], tmp_path)
    assert headings(page)[2:4] == ["Force (pN)", "W"]
    assert {"Extension (nm)", "Force (pN)"} <= {*labels(page, "Pulling")}
    assert "<F> (pN)" in labels(page, "Mean")
    assert "Force (pN)" in labels(page, "Rupture")
    assert "<td>Speed (nm/s)</td><td>400</td>" in page
    assert "20 pulls" in page


def test_a_quantity_without_an_entry_is_shown_under_its_name(tmp_path):
    page = page_of([point()], tmp_path)
    assert headings(page) == ["point", "seed", "Force (pN)", "W", "stiffness", "checks"]
    assert "torque" in labels(page, "Twisting")


def test_a_family_without_a_presentation_has_all_its_estimates_shown(tmp_path):
    page = page_of([point(None), point(None, seed=2)], tmp_path)
    assert headings(page)[2:-1] == ["force", "work", "slack", "stiffness"]


def test_a_note_appears_only_with_what_it_explains(tmp_path):
    page = page_of([point()], tmp_path)
    assert "The force is at T = 0.7 &amp; &lt;rupture&gt;." in page
    assert "The tip is stiff." in page
    assert "Never measured" not in page
    assert "Heat flows out." not in page
    assert "The force is" not in page_of([point(estimates={"force": Estimate()})], tmp_path)


def test_families_share_a_chart_whose_axis_has_the_units_of_those_drawn(tmp_path):
    both = page_of([point(), point("IN_ANGSTROMS", seed=2)], tmp_path)
    assert both.count('alt="Pulling"') == 1
    assert "Extension (nm or Å)" in labels(both, "Pulling")
    one = page_of([point(), point("IN_ANGSTROMS", seed=2, tables={})], tmp_path)
    assert "Extension (nm)" in labels(one, "Pulling")


def test_a_family_draws_its_own_sections_from_its_own_points(tmp_path):
    page = page_of([point("WITH_PANELS"), point(seed=2), point("WITH_PANELS", seed=3)], tmp_path)
    assert "<td>2 points</td>" in page
    assert page.count("<h2>Ruptures</h2>") == 1
    assert [f"<b>Seed {seed}.</b>" in page for seed in (1, 2, 3)] == [True, False, True]
    assert page.count('alt="A map"') == 2


def test_a_new_kind_of_conformation_is_pictured_and_written(tmp_path):
    points = [point(best_conformations=[Rod(), Rod(energy=2)], native=Rod(energy=np.nan))]
    page = page_of(points, tmp_path)
    assert "<td>Shape</td><td>bent</td>" in page
    assert "<code>three glycines</code>" in page
    write_structures(Results("study", {}, points, "cpu", 1, {}), tmp_path)
    files = {path.name: path.read_text() for path in (tmp_path / "conformations").iterdir()}
    assert files.keys() == {"point-0.pdb", "point-0.xyz", "point-0-native.pdb"}
    assert files["point-0.pdb"].count("ENDMDL") == files["point-0.xyz"].count("energy=") == 2
    assert "CONECT    2    1    3\n" in files["point-0-native.pdb"]
