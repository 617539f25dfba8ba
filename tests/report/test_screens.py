"""The ranking of a screen, on the page and in the terminal."""

import base64
import html
import math
import re
from xml.etree import ElementTree

import numpy as np
import pytest

import gpu_fold
from gpu_fold.report.page import write_report
from gpu_fold.report.presentation import Presentation, Quantity, Ranking, Trend
from gpu_fold.report.ranking import rank
from gpu_fold.report.screen import print_results
from gpu_fold.results import Caveat, Estimate, PointResult, Results, no_equilibrium
from tests.report.pages import labels
from tests.support.studies import GO12, lattice_study

TIMED = Presentation(
    quantities={"time": Quantity("time", "s", headline=True)},
    rankings=[Ranking("absent"), Ranking("time", lowest_first=True)],
    trends=[Trend("Time", "time")],
)


def point(parameters, time, flagged=False):
    warnings = [Caveat("too_short", "Too short.")] * flagged
    outcome = parameters, True, 1, {"time": Estimate(time, 0.3)}, math.nan, warnings, {}, {}, []
    return PointResult(*outcome, no_equilibrium, no_equilibrium, _presentation=f"{__name__}:TIMED")


def results_of(points, sweep=None):
    return Results("study", {"sweep": sweep or {}}, points, "cpu", 1, {})


def page_of(results, folder):
    write_report(results, folder / "report.html")
    return (folder / "report.html").read_text(encoding="utf-8")


def rows_of(page):
    rows = re.findall(r"<tr[^>]*><td>(.*)</td></tr>", page[: page.index("</table>")])
    return [html.unescape(row).split("</td><td>") for row in rows]


def figure(page, title):
    return base64.b64decode(re.search(f'alt="{title}" src="[^,]*,([^"]*)"', page)[1]).decode()


def test_a_flagged_point_gets_no_rank_however_good_its_value(tmp_path):
    given = [("slow", 9), ("<flagged>\x07", 1, True), ("变体", 2), ("none", math.nan), ("tie", 2)]
    page = page_of(results_of([point({"name": name}, *rest) for name, *rest in given]), tmp_path)
    assert [(row[0], row[2], row[-1]) for row in rows_of(page)] == [
        ("1", "变体", "passed"),
        ("1", "tie", "passed"),
        ("3", "slow", "passed"),
        ("unranked", "<flagged> ", "too short"),
        ("unranked", "none", "passed"),
    ]
    assert page.count('class="doubtful"') == 1
    assert "2 of 5. 1 other ranked point lies within 2 errors of the first." in page
    texts = list(ElementTree.fromstring(figure(page, "The points in order")).itertext())
    assert {"<flagged> ", "变体", "has warnings", "time (s)"} <= set(texts)


def test_without_a_point_that_passed_none_is_ranked(tmp_path, capsys):
    print_results(results_of([point({"name": "a"}, time, True) for time in (2, 1)]), tmp_path)
    shown = capsys.readouterr().out
    assert re.findall(r"^ +(\w+) +(\d) ", shown, re.MULTILINE) == [
        ("unranked", "1"),
        ("unranked", "0"),
    ]
    assert "No point passed its checks" in shown


def test_a_large_screen_shows_its_ends_and_stays_small(tmp_path, capsys):
    times = np.random.default_rng(1).permutation(10_000).tolist()
    points = [point({"name": f"m{time}"}, time, time % 10 == 0) for time in times]
    results = results_of(points, {"model.sequence": {"file": "list", "names": times}})
    rows = rows_of(page := page_of(results, tmp_path))
    ranked = {row[0]: row[2] for row in rows}
    assert (ranked["1"], ranked["10"], ranked["9000"]) == ("m1", "m11", "m9999")
    assert [row[2] for row in rows if row[0] == "unranked"][:2] == ["m0", "m10"]
    assert "points.csv has all 10000 points" in page
    assert ">m15<" in figure(page, "The first 16")
    assert len(page) < 200_000
    print_results(results, tmp_path)
    assert len(capsys.readouterr().out.splitlines()) < 30
    assert "m9999" in results._repr_html_()


@pytest.mark.parametrize(("chains", "is_screen"), [(50, False), (51, True)])
def test_a_long_list_of_chains_is_a_screen_without_names(chains, is_screen):
    points = [point({"model.sequence": "H" * n}, n) for n in range(chains)]
    assert bool(rank(results_of(points))) == is_screen


@pytest.mark.parametrize(("key", "is_screen"), [("sampler", False), ("environment", True)])
def test_named_samplers_of_one_system_are_not_ranked(key, is_screen):
    points = [point({"name": f"m{n}", key: {"kind": n}}, n) for n in range(3)]
    assert bool(rank(results_of(points))) == is_screen


@pytest.mark.parametrize(
    ("pairs", "axis"), [([(1, 5), (2, 6), (3, 7)], "a"), ([(1, 5), (1, 6), (2, 5)], "a, b")]
)
def test_keys_that_vary_together_are_one_axis_of_a_trend(pairs, axis, tmp_path):
    rows = [{"model.a": a, "model.b": b, "seed": seed} for a, b in pairs for seed in (1, 2)]
    sweep = {"model.a, model.b": pairs, "seed": [1, 2]}
    texts = labels(page_of(results_of([point(row, 1) for row in rows], sweep), tmp_path), "Time")
    assert axis in texts
    assert [text for text in texts if "=" in text] == ["seed = 1", "seed = 2"]


@pytest.mark.parametrize(
    ("sampler", "estimate"),
    [
        ({"kind": "exact"}, "melting_temperature"),
        ({"kind": "wang-landau", "steps": 1e4, "stop_at_energy": -3}, "lowest_energy"),
        ({"kind": "kinetics", "steps": 1e5, "temperature": 0.5}, "folding_time"),
    ],
)
def test_a_lattice_screen_is_ranked_by_what_its_sampler_measures(sampler, estimate):
    sweep = {"name, model.native": [["short", GO12[:7]], ["longer", GO12[:9]]]}
    content = lattice_study({"kind": "go"}, repeats=2, **sampler) | {"sweep": sweep}
    assert rank(gpu_fold.run(content)).ranking.estimate == estimate
