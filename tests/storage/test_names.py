"""Moves, counts and observables are stored with their names, so a new one needs no new format."""

import json
import pickle
import re
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import h5py
import numpy as np
import pytest

import gpu_fold
from gpu_fold.samples import Columns
from gpu_fold.storage import store
from gpu_fold.storage.format import FORMAT_VERSION
from gpu_fold.storage.upgrade import Naming, stored_names, upgrade
from gpu_fold.study.registry import FAMILIES, family_of_method
from tests.storage.test_format import (
    FIXTURES,
    assert_holds,
    contents,
    rewind,
    run_as_formerly,
)
from tests.support.columns import edit_checkpoints, edited, without
from tests.support.runs import ROOT, environment

LATEST = ROOT / "tests" / "data" / f"format-{FORMAT_VERSION}"
NAMED = sorted(path.name for path in LATEST.iterdir())


def copy_of(name, place):
    return Path(shutil.copytree(LATEST / name, place))


def edit_results(folder, edit):
    """`edit` takes the names of an array and its columns in order, and gives new ones of both."""
    with h5py.File(folder / "results.h5", "r+") as file:
        for point in file["points"].values():
            group = point["samples"]
            method = family_of_method(name := group.attrs["sampler"]).methods[name]
            for array, columns in method.samples.columns.items():
                if array not in group:  # it was added after the folder was made
                    continue
                values, names = edited(group[array][()], group[array].attrs, columns, edit)
                del group[array]
                group.create_dataset(array, data=values).attrs["columns"] = json.dumps(names)
            reseal(point)


def reseal(point):
    group, parameters = point["samples"], json.loads(point.attrs["summary"])["parameters"]
    arrays = {name: store._value(dataset) for name, dataset in group.items()}
    names = {name: stored_names(dataset.attrs) for name, dataset in group.items()}
    group.attrs["checksum"] = store._checksum(arrays, names, parameters)


def backwards(names):
    return names[::-1], list(range(len(names)))[::-1]


def tables(folder):
    return [{name: dict(t) for name, t in p.tables.items()} for p in gpu_fold.load(folder).points]


@pytest.mark.parametrize("name", NAMED)
def test_results_are_read_by_name_and_not_by_place(name, tmp_path):
    edit_results(folder := copy_of(name, tmp_path / "out"), backwards)
    np.testing.assert_equal(tables(folder), tables(LATEST / name))


def test_columns_that_moved_without_their_names_would_be_noticed(tmp_path):
    folder = copy_of("backbone", tmp_path / "out")
    edit_results(folder, lambda names: (names, backwards(names)[1]))
    with pytest.raises(AssertionError):
        np.testing.assert_equal(tables(folder), tables(LATEST / "backbone"))


@pytest.mark.thorough
@pytest.mark.parametrize("name", NAMED)
def test_checkpoints_are_read_by_name_and_not_by_place(name, tmp_path, attempts):
    rewind(folder := copy_of(name, tmp_path / "out"))
    edit_checkpoints(folder, backwards)
    gpu_fold.run(folder / "study.toml", folder)
    assert sum(attempts)
    assert_holds(folder, contents(LATEST / name))


def test_an_observable_that_a_run_began_without_stays_unknown(tmp_path, attempts):
    """Its sums would lack the first samples, and so give a mean that is too low."""
    rewind(folder := copy_of("ladder", tmp_path / "out"))
    edit_checkpoints(folder, without("end_to_end_distance"))
    content = tomllib.loads((folder / "study.toml").read_text())
    for _ in range(3):  # after which none of the first checkpoints is left
        found, whole = gpu_fold.run(content, folder), run_as_formerly(content, tmp_path / "new")
        for point in (found.points[0], gpu_fold.load(folder).points[0]):
            for column, values in whole.points[0].tables["thermodynamics"].items():
                assert np.isfinite(values).any() or column.startswith("p_k")
                unknown = any(
                    name in column for name in ("end_to_end", "gyration_squared")
                ) or re.fullmatch(r"(d_)?contacts(_d[tT])?(_err)?", column)
                expected = values * np.nan if unknown else values
                np.testing.assert_equal(point.tables["thermodynamics"][column], expected)
        content["sweep"]["sampler"][0]["steps"] *= 2


def test_a_missing_observable_is_unknown_and_a_missing_move_was_never_tried(tmp_path):
    edit_results(folder := copy_of("backbone", tmp_path / "backbone"), without("crank"))
    with h5py.File(folder / "results.h5", "r+") as file:
        del file["points/0/samples/cell_beta"]
        reseal(file["points/0"])
    point = gpu_fold.load(folder).points[0]
    assert np.isnan([*point.estimates["beta"], *point.tables["ladder"]["acceptance_crank"]]).all()
    assert np.isfinite(
        [*point.estimates["alpha"], *point.tables["ladder"]["acceptance_nudge"]]
    ).all()

    edit_results(folder := copy_of("dynamics", tmp_path / "dynamics"), without("kinetic_ratio"))
    ladder = next(p for p in gpu_fold.load(folder).points if "thermodynamics" in p.tables)
    assert np.isnan(ladder.estimates["kinetic_ratio"].value)
    assert np.isfinite(ladder.estimates["rmsd"].value)


def test_what_only_a_later_version_knows_is_refused_unless_it_is_empty(tmp_path):
    naming = Naming({"tried": Columns(("pull", "pivot"))}, {})
    names = {"tried": ("slither", "pivot")}
    arrays, _ = upgrade({"tried": np.array([[0, 7]])}, names, naming)
    assert arrays["tried"].tolist() == [[0, 7]]
    with pytest.raises(gpu_fold.InputError, match=r"'slither'.*Upgrade gpu_fold"):
        upgrade({"tried": np.array([[1, 7]])}, names, naming)
    with h5py.File((folder := copy_of("ladder", tmp_path / "out")) / "results.h5", "r+") as file:
        file["points/0/samples/cell_asphericity"] = file["points/0/samples/cell_gyration"][()]
        reseal(file["points/0"])
    with pytest.raises(gpu_fold.InputError, match=r"'cell_asphericity'.*Upgrade gpu_fold"):
        gpu_fold.load(folder)


@pytest.mark.parametrize("more", [{"repeats": 3}, {"steps": 2}, {}], ids=str)
def test_a_run_with_later_columns_is_refused_before_its_folder_changes(more, tmp_path, attempts):
    """New repeats would lack the later observable, and so make it unknown for the whole point."""

    def renamed(names):
        later = [name.replace("radius_of_gyration", "asphericity") for name in names]
        return later, list(range(len(names)))

    def kept():
        files = (path for path in folder.rglob("*") if path.suffix in (".h5", ".gz"))
        return {path: path.read_bytes() for path in files}

    edit_checkpoints(folder := copy_of("ladder", tmp_path / "out"), renamed)
    content, before = tomllib.loads((folder / "study.toml").read_text()), kept()
    content["repeats"] = more.get("repeats", content["repeats"])
    content["sweep"]["sampler"][0]["steps"] *= more.get("steps", 1)
    with pytest.raises(gpu_fold.InputError, match=r"'asphericity'.*Upgrade gpu_fold"):
        gpu_fold.run(content, folder)
    assert len(before) > 3
    assert kept() == before


def test_a_changed_name_fails_the_checksum(tmp_path):
    with h5py.File((folder := copy_of("backbone", tmp_path / "out")) / "results.h5", "r+") as file:
        file["points/0/samples/tried"].attrs["columns"] = '["nudge", "pivot", "crank"]'
    with pytest.raises(gpu_fold.InputError, match="checksum"):
        gpu_fold.load(folder)


def test_the_names_of_format_1_are_those_that_format_2_stored_for_the_same_runs():
    """The first files of format 2 moved no column, so they show what those of format 1 mean."""
    seen, second = set(), ROOT / "tests" / "data" / "format-2"
    for folder in {*second.iterdir()} - {second / "pathway", second / "search"}:
        family = family_of_method(next(store.read_points(folder)).sampler)
        for path in folder.rglob("*.h5"):
            with h5py.File(path) as file:
                groups = [point["samples"] for point in file.get("points", {}).values()]
                for group in groups or [file["states"]]:
                    for array, item in group.items():
                        if names := stored_names(item.attrs):
                            general = re.sub(r"\d", "N", array)
                            assert tuple(family.format_1[general][: len(names)]) == names
                            seen.add((family, general))
    named = {(family, array) for family in FAMILIES for array in family.format_1}
    assert {array for _, array in seen ^ named} == {"record"}  # these files have it without names


GO_ON = """
import pickle, sys, warnings
import gpu_fold
warnings.simplefilter("ignore", gpu_fold.ConvergenceWarning)
assert gpu_fold.__file__.startswith(sys.argv[1])
found = [gpu_fold.load(folder) for folder in sys.argv[3:]]
found.append(gpu_fold.run(f"{sys.argv[2]}/study.toml", sys.argv[2]))
tables = [[{name: dict(t) for name, t in p.tables.items()} for p in r.points] for r in found]
sys.stdout.buffer.write(pickle.dumps(tables))
"""


@pytest.mark.thorough
def test_old_runs_open_and_go_on_after_a_move_and_an_observable_are_added(tmp_path):
    """A copy of the package gets one more name of each, ahead of those that old files have."""
    package = shutil.copytree(Path(gpu_fold.__file__).parent, tmp_path / "gpu_fold")
    source = (path := package / "families/lattice/samples.py").read_text(encoding="utf-8")
    for old, new in [
        ('MOVE_NAMES = ("kink-jump", ', '"slither", '),
        ("OBSERVABLES = {", '"asphericity": "cell_asphericity", '),
    ]:
        assert source.count(old) == 1
        source = source.replace(old, old + new)
    path.write_text(source, encoding="utf-8")
    lattice = FAMILIES[0].methods
    old = [each for each in FIXTURES if next(store.read_points(each)).sampler in lattice]
    stopped = shutil.copytree(ROOT / "tests/data/format-1/ladder", tmp_path / "stopped")
    # A run that goes on gets today's errors, and so does a finished one that is run again.
    whole = shutil.copytree(stopped, tmp_path / "whole")
    gpu_fold.run(whole / "study.toml", whole)
    rewind(stopped)
    printed = subprocess.check_output(
        [sys.executable, "-c", GO_ON, *map(str, [package, stopped, *old])],
        cwd=tmp_path,
        env=environment(PYTHONPATH=str(tmp_path)),
    )
    added = set()
    for folder, points in zip([*old, whole], pickle.loads(printed), strict=True):
        for now, then in zip(points, tables(folder), strict=True):
            for name, table in now.items():
                for column, values in table.items():
                    if column not in then[name]:
                        assert np.isnan(values).all()
                        added.add(column)
                    elif values.dtype.kind == "f":
                        np.testing.assert_allclose(values, then[name][column], 1e-9, 1e-12)
                    else:
                        np.testing.assert_equal(values, then[name][column])
    assert {"asphericity", "asphericity_err", "acceptance_slither"} <= added
