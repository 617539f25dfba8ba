"""The source tree stays small enough to find one's way in."""

import re
from collections import Counter

import pytest

from tests.support.runs import ROOT

MAX_FILES = 25


def files_under(top):
    found = (path for path in (ROOT / top).rglob("*") if path.is_file())
    return [path for path in found if "__pycache__" not in path.parts]


@pytest.mark.parametrize("top", ["gpu_fold", "kernels", "tests", "benchmarks", "docs"])
def test_no_folder_is_crowded(top):
    counts = Counter(path.parent for path in files_under(top))
    assert counts
    assert {folder: count for folder, count in counts.items() if count > MAX_FILES} == {}


def test_the_architecture_shows_every_package_and_every_room_of_a_family():
    text = (ROOT / "docs/develop/architecture.md").read_text(encoding="utf-8")
    tree = re.search(r"```text\n(.*?)```", text, re.DOTALL)[1]
    assert len(tree.splitlines()) <= 45  # one screen
    places = [
        *ROOT.glob("gpu_fold/*"),
        *ROOT.glob("gpu_fold/families/*/*"),
        *ROOT.glob("kernels/*"),
    ]
    names = {
        path.name + "/" * path.is_dir() for path in places if not path.name.startswith("_")
    } - {"py.typed"}
    assert "twins/" in names
    assert names - set(re.findall(r"[\w.]+/?", tree)) == set()
