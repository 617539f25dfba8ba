"""The search for natives."""

import json

import numpy as np
import pytest
from typer.testing import CliRunner

import gpu_fold
from gpu_fold.cli import app
from tests.reference import enumeration


def design(options):
    return CliRunner().invoke(app, ["design", *options.split()])


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("beads", "contacts", "knot"), [(41, 40, "3_1"), (52, 52, "5_2"), (27, 28, "0_1")]
)
def test_candidates_have_the_length_contacts_and_knot_asked_for(beads, contacts, knot):
    ran = design(f"--beads {beads} --contacts {contacts} --knot {knot} --count 2 --json")
    first, second = json.loads(ran.stdout)["candidates"]
    assert first["steps"] != second["steps"]
    for candidate in (first, second):
        sites = enumeration.coordinates_of(candidate["steps"])
        assert len(np.unique(sites, axis=0)) == beads
        assert enumeration.contact_sum(sites[None], lambda *_: 1) == [contacts]
        (chain,) = gpu_fold.topology(candidate["steps"])["chains"]
        assert (chain["knot"], chain["core"]) == (knot, candidate["core"])


def test_a_screen_puts_the_best_folder_first_on_any_number_of_threads():
    options = "--beads 14 --contacts 8 --count 4 --screen 2e4 --temperature 0.5"
    one, two = (design(f"{options} --json --threads {threads}").stdout for threads in (1, 2))
    assert one == two
    ranks = [(-each["folded"], each["folding_time"]) for each in json.loads(one)["candidates"]]
    assert ranks == sorted(ranks)
    assert len(set(ranks)) == 4
    assert "folding time" in design(options).stdout


def test_a_search_that_finds_nothing_says_so():
    ran = design("--beads 10 --contacts 3 --knot 7_1 --max-time 0.2")
    assert ran.exit_code == 3
    assert "Found 0 of 1" in ran.stderr


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--beads 27 --contacts 29", "cannot have more than 28"),
        ("--beads 30 --contacts 9 --knot 31", "Did you mean '3_1'"),
        ("--beads 2 --contacts 1", "beads: should be greater"),
    ],
)
def test_an_impossible_wish_is_refused(options, message):
    assert message in str(design(options).exception)
