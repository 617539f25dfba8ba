"""What a release has stored opens in every later one. These folders are never made again."""

import re
import shutil
import tomllib
from pathlib import Path

import h5py
import numpy as np
import pytest

import gpu_fold
from gpu_fold.families.lattice.model.geometry import fold_of
from gpu_fold.families.lattice.samplers.kinetics.batch import KineticsJob
from gpu_fold.families.lattice.samples import OBSERVABLES
from gpu_fold.storage import checkpoints, store
from gpu_fold.storage.durable import write_sealed
from gpu_fold.storage.format import FORMAT_VERSION
from gpu_fold.study.document import read_document
from gpu_fold.study.point import new_point
from gpu_fold.study.points import expand
from gpu_fold.study.registry import FAMILIES, family_of_method
from tests.support.columns import edit_checkpoints, without
from tests.support.runs import ROOT, command, differing

FIXTURES = sorted(ROOT.glob("tests/data/format-*/*"))
LATEST = [path for path in FIXTURES if path.parent.name == f"format-{FORMAT_VERSION}"]


def marked(path):
    """Peptides beside carbon and walls have thousands of atoms, and take long on a CPU."""
    return pytest.param(path, marks=[pytest.mark.thorough] * path.name.startswith("peptide-"))


@pytest.fixture(params=[*map(marked, FIXTURES)], ids=lambda path: f"{path.parent.name}/{path.name}")
def folder(request, tmp_path):
    return Path(shutil.copytree(request.param, tmp_path / "old"))


def datasets(folder, kind):
    with h5py.File(folder / "results.h5") as file:
        return [
            {name: dataset[()] for name, dataset in file[f"points/{number}/{kind}"].items()}
            for number in range(len(file["points"]))
        ]


def planned(results):
    """The attempts that launches count. Runs of kinetics that have folded make fewer."""
    jobs = (point.job for point in expand(read_document(results.study)))
    return sum(
        job.steps * job.chains if isinstance(job, KineticsJob) else point.attempts
        for job, point in zip(jobs, results.points, strict=True)
    )


def test_every_version_has_its_fixture():
    versions = {path.parent.name for path in FIXTURES}
    assert versions == {f"format-{n + 1}" for n in range(FORMAT_VERSION)}


def test_every_method_has_a_fixture_and_its_family_lists_its_tables():
    seen = set()
    for folder in LATEST:
        for point, tables in zip(
            store.read_points(folder), datasets(folder, "tables"), strict=True
        ):
            assert set(tables) <= set(family_of_method(point.sampler).tables)
            seen.add(point.sampler)
    assert seen == {name for family in FAMILIES for name in family.methods}


def at_temperatures(table, stored):
    """A later version may add temperatures to a grid, but it must keep the stored ones."""
    kept = np.isclose(table["temperature"][:, None], stored, rtol=1e-9, atol=0).any(axis=1)
    return {name: column[kept] for name, column in table.items()}


def test_old_results_open_whole(folder):
    results, stored = gpu_fold.load(folder), datasets(folder, "tables")
    assert results.complete
    assert results.study["repeats"] == 2
    assert stored
    for point, tables in zip(results.points, stored, strict=True):
        assert "few_repeats" in dict(point.warnings) or "ladder" not in tables
        for name, rows in tables.items():
            table = point.tables[name]
            if name in ("curves", "probability_map"):
                table = at_temperatures(table, rows["temperature"])
            for column in rows.dtype.names:
                now, then = table[column], rows[column]
                if then.dtype.kind == "S":
                    assert now.tolist() == then.astype(str).tolist()
                else:
                    np.testing.assert_allclose(now, then, 1e-5, 1e-7, err_msg=f"{name} {column}")


def counts(folder):
    """OpenMM gives other bits each time, but the same numbers of samples."""
    return [
        {name: each[name] for name in ("rounds", "offers", "steps_made", "frame_time")}
        for each in datasets(folder, "samples")
    ]


def in_todays_lattice_form(samples):
    """The counts of the optional terms follow the first four, and symmetry copies count once."""
    by_count = "binding", "resolved", "cell_counts", "count_sums", "class_strides", "stage_counts"
    samples = samples | {name: samples[name][..., :4] for name in by_count if name in samples}
    if "level_forms" in samples:
        samples["level_forms"] = [form[:4] for form in samples["level_forms"] if form[:4].any()]
    best = zip(samples.pop("best_energies", ()), samples.pop("best_conformations", ()), strict=True)
    return samples | {"best": {(energy, fold_of(walk)) for energy, walk in best}}


def without_later_columns(samples):
    """A move, a count or the knot, if added since a folder was made, gives a column of zeros."""
    widened = ["accepted", "tried", "cell_observed", "final_observed", "frame_observed"]
    if "binding" in samples and "dimension" in samples:
        samples = in_todays_lattice_form(samples)
    return samples | {
        name: {k: column for k, column in enumerate(samples[name].T) if np.nansum(abs(column))}
        for name in widened
        if np.ndim(samples.get(name))
    }


def contents(folder):
    on_openmm = store.read_header(folder)["backend"].startswith("OpenMM")
    return (
        counts(folder) if on_openmm else [*map(without_later_columns, datasets(folder, "samples"))]
    )


def assert_holds(folder, earlier):
    """A later release may add datasets."""
    pairs = zip(contents(folder), earlier, strict=True)
    np.testing.assert_equal([{name: now[name] for name in then} for now, then in pairs], earlier)


def rewind(folder):
    """Remove each pool's newest checkpoint, so that its run goes on from the middle."""
    files, newest = checkpoints.batch_paths(folder / "checkpoints"), {}
    for file in sorted(map(checkpoints.read_batch_index, files), key=lambda file: file.step):
        newest[file.pools[0]] = file.name
    for name in newest.values():
        (folder / "checkpoints" / name).unlink()


def test_old_checkpoints_go_on_from_the_middle_of_a_run(folder, attempts):
    before = contents(folder)
    rewind(folder)
    results = gpu_fold.run(folder / "study.toml", folder)
    assert 0 < sum(attempts) < 0.9 * planned(results)
    assert_holds(folder, before)


def run_as_formerly(content, folder):
    """A new run, under the defaults that the stored folders were begun with."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(
            "gpu_fold.study.points.new_point",
            lambda *given: new_point(*given).with_former_model().with_former_defaults(),
        )
        return gpu_fold.run(content, folder)


def test_an_old_run_is_extended_to_what_a_new_one_gives(folder, attempts, tmp_path, monkeypatch):
    """The checks of the replicas' series are left out, since the old run has only part of those."""
    monkeypatch.setattr("gpu_fold.analysis.followed_replicas.settled_series", lambda *_: {})
    content, earlier = tomllib.loads((folder / "study.toml").read_text()), gpu_fold.load(folder)
    content["sweep"]["sampler"][0]["steps"] *= 3
    first = datasets(folder, "samples")[0]
    later = [
        name for name, key in OBSERVABLES.items() if "cell_native" in first and key not in first
    ]
    extended = gpu_fold.run(content, folder)
    assert sum(attempts) == planned(extended) - planned(earlier)
    run_as_formerly(content, tmp_path / "new")
    if later:  # observables that a lattice run began without stay unknown
        edit_checkpoints(tmp_path / "new", without(*later))
        run_as_formerly(content, tmp_path / "new")
    if extended.backend.startswith("OpenMM"):
        np.testing.assert_equal(counts(folder), counts(tmp_path / "new"))
    else:
        # These are unknown for the samples that were taken before replicas were followed.
        unknown = "/series_replica", "/series"
        if "reading_sums" not in first:  # and Q(t) is known only from the extension on
            unknown += "/reading_sums", "/reading_time", "/relaxation", "relaxation.csv"
        assert [n for n in differing(folder, tmp_path / "new") if not n.endswith(unknown)] == []


@pytest.mark.parametrize(
    ("name", "kind", "former", "corrected"),
    [
        ("dynamics", "stretched", "zigzag", "random"),
        ("binding", "core_form", "printed", "13-18-4"),
    ],
)
def test_an_old_folder_keeps_its_model_for_all_points_and_says_so(
    name, kind, former, corrected, tmp_path
):
    def forms(where):
        return {point.diagnostics.get(kind) for point in gpu_fold.load(where).points} - {None, ""}

    folder = Path(shutil.copytree(ROOT / "tests/data/format-1" / name, tmp_path / "old"))
    assert forms(folder) == {former}
    said = command("run", folder / "study.toml", "-o", folder, "--set", "repeats=3")
    assert f'was begun with model.{kind} = "{former}"' in said.stdout + said.stderr
    assert forms(folder) == {former}
    assert former in (folder / "report.html").read_text(encoding="utf-8")
    gpu_fold.run(folder / "study.toml", tmp_path / "new")
    assert forms(tmp_path / "new") == {corrected}


def test_a_later_version_is_refused_and_not_taken_for_damage(folder):
    path = checkpoints.batch_paths(folder / "checkpoints")[0]
    for each in (path, folder / "results.h5"):
        with h5py.File(each, "r+") as file:
            file.attrs["format_version"] = FORMAT_VERSION + 1
    write_sealed(path.parent, "batch-1", ".h5", path.read_bytes())
    path.unlink()
    for call in (gpu_fold.load, lambda folder: gpu_fold.run(folder / "study.toml", folder)):
        with pytest.raises(gpu_fold.InputError, match="Upgrade gpu_fold"):
            call(folder)


@pytest.mark.parametrize("folder", LATEST, ids=lambda path: path.name, indirect=True)
def test_all_that_is_stored_is_documented(folder, attempts, tmp_path):
    gpu_fold.run(folder / "study.toml", new := tmp_path / "new")
    names = {name for samples in datasets(new, "samples") for name in samples}
    for path in new.rglob("*.h5"):
        with h5py.File(path) as file:
            names |= {*file.attrs, *file, *file.get("states", ())}
            file.visit((inside := []).append)
            names |= {attribute for name in inside for attribute in file[name].attrs}
    record = checkpoints.read_record(checkpoints.record_paths(new / "checkpoints")[0])
    names |= {*record, *record["points"][0]}
    documented = re.findall(
        r"`(\w+)", (ROOT / "docs/reference/format.md").read_text(encoding="utf-8")
    )
    assert {re.sub(r"^stage\d_", "", name) for name in names} - set(documented) == set()
