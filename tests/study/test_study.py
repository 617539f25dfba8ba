"""The study file, its overrides and its errors."""

import contextlib
import re
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import gpu_fold
from gpu_fold.readers.structures.download import is_entry_id
from gpu_fold.study.builtin import example_names
from gpu_fold.study.document import override, read_document, with_value
from gpu_fold.study.points import expand
from tests.conftest import reference_file
from tests.support.studies import GO12, hairpin, job_of, study


def points_of(source, *settings):
    return expand(override(read_document(source), settings))


@pytest.mark.parametrize("name", example_names())
def test_built_in_studies_are_valid(name):
    settings, entry = [], read_document(name).content.get("model", {}).get("structure", "")
    if is_entry_id(entry):
        file = reference_file(f"structures/{entry}{'_AB' * (entry == '2PCC')}.pdb")
        settings = [f"model.structure={file}"]
    if name == "screen":  # its first and last sequences
        listed = read_document(name).content["sweep"]["model.sequence"]["values"]
        assert len(set(listed)) == 2048
        assert all(re.fullmatch("[HP]{24}", sequence) for sequence in listed)
        settings = [f"sweep.model.sequence={[listed[0], listed[-1]]}"]
    assert points_of(name, *settings)


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ("repeat=3", "repeat: unknown key. Did you mean 'repeats'?"),
        ("enviroment.size=3", "enviroment: unknown key. Did you mean 'environment'?"),
        (
            "sampler.temperature=[1]",
            "sampler.temperature: unknown key. Did you mean 'temperatures'?",
        ),
        ("sampler.kind=replica_exchange", "Did you mean 'replica-exchange'?"),
        (
            "sampler.moves={kinkjump=1}",
            "sampler.moves.kinkjump: unknown move. Did you mean 'kink-jump'?",
        ),
        ("sampler.moves={translate=1}", "sampler.moves: no move changes the chain's shape"),
        ("sampler.moves.pull=-1", "sampler.moves.pull: should be greater than or equal to 0"),
        ("sampler.start=nativ", "sampler.start: 'nativ' is not known. Did you mean 'native'?"),
        ("sampler.steps=1.5", "sampler.steps: should be a whole number, not 1.5"),
        ("sampler.steps=true", "sampler.steps: should be a number, not True"),
        ("sampler.steps=0", "sampler.steps: should be greater than or equal to 1"),
        ("sampler.temperatures=[0.5, 0]", "sampler.temperatures: should be greater than or equal"),
        ("sampler.temperatures=[0.5, nan]", "sampler.temperatures: should be"),
        ("sampler.temperatures=[0.5, 0.5]", "sampler.temperatures: 0.5 is given twice"),
        ("sampler.temperatures=[]", "sampler.temperatures: give 1 to 10,000"),
        ("sampler.temperatures={from=1,to=2,count=257}", "a ladder has 1 to 256"),
        (
            "sampler.temperatures={form=1}",
            "sampler.temperatures.form: unknown key. Did you mean 'from'?",
        ),
        ("sampler.temperatures={from=1,to=2}", "sampler.temperatures.count: this key is required"),
        ("sampler.temperatures=[0.5,", "the value of sampler.temperatures is not valid TOML"),
        ("sampler={walkers=1}", "sampler.kind: this key is required with `walkers`"),
        ("sampler.precision={}", "sampler.steps: this key is required, unless `precision`"),
        ("sampler.precision=0.01", "sampler.precision: should be a table of estimates"),
        ("sampler.precision.melting_temperature=0", "melting_temperature: should be a positive"),
        ("sampler.precision.melting_temperature=true", "should be a positive error"),
        ("model=k31", "model: should be a table"),
        (
            "model.native=k13",
            "model.native: 'k13' is no built-in name or file. Did you mean 'k31'?",
        ),
        ("model.step_letters=RLUU", "model.step_letters: 'RLUU' is not latpack"),
        ("model.native=RULD", "model.native: beads 1 and 5 overlap"),
        ("model.native=RRRR", "model.native: this structure has no contacts"),
        ("model.native=RU", "model.native: a chain has 4 to 10,000 beads, not 3"),
        (
            f"model.native={hairpin(10_001)}",
            "model.native: a chain has 4 to 10,000 beads, not 10,001",
        ),
        ("model.native=lost.xyz", "model.native: there is no file lost.xyz"),
        ("model.native=RUL", "model.sequence: no bead has three native contacts"),
        ("model.sequence=ctc15", "This native has ctc01 to ctc14"),
        ("model.sequence=ctc1", "Did you mean 'ctc"),
        ("model.sequence=H40", "model.sequence: it has 40 beads, but the native has 41"),
        ("environment.size=4", "environment.size: a box of 4 is too small: the native needs 5"),
        ("environment.attract_p=1/0", "environment.attract_p: should be a number"),
        ("sweep.environment.size=[6, 4]", "(In the sweep, at environment.size = 4.)"),
        (
            "sweep.environment.atract_p=[1]",
            "environment.atract_p: unknown key. Did you mean 'attract_p'?",
        ),
        ("sweep.seed=3", "sweep.seed: should be a list"),
        ("sweep.seed=[]", "sweep.seed: the list of values is empty"),
        ("sweep.seed={from=1, to=1e5, count=1e5}", "sweep: it has 300,000 points"),
        ("seed.x=1", "seed: this is a value"),
        ("seed", "--set takes KEY=VALUE"),
    ],
    ids=lambda text: text[:40],
)
def test_a_wrong_study_names_key_cause_and_spelling(setting, message):
    with pytest.raises(gpu_fold.InputError) as caught:
        points_of("chaperonin", "sampler.kind=replica-exchange", setting)
    assert message in str(caught.value)
    assert "\n" not in str(caught.value)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ("model.sequence=3D84.1", "'3D84.1' is no built-in name or file. Did you mean"),
        ("model.sequence=HPAH", "model.sequence: character 3 is 'A'"),
        ("model.sequence=myseq", "there is no file 'myseq'. If that is the sequence"),
        ("model.hydrophobic=kyte-dolittle", "Did you mean 'kyte-doolittle'?"),
        ("sampler.temperatures=ladder.txt", "sampler.temperatures: there is no file ladder.txt"),
        ("model.sequence=HPH", "a chain has 4 to 10,000 beads, not 3"),
        ("model.dimension=4", "model.dimension: should be less than or equal to 3"),
        ("model={kind='go', native='k31', dimension=2}", "cannot have steps along z"),
        ("model={kind='matrix', sequence='HPPH'}", 'Use kind = "hp"'),
        ("model={kind='matrix', sequence='MKVB'}", "character 4 is 'B'"),
        ("model={kind='matrix', sequence='MKVL', matrix='jm'}", "model.matrix: 'jm' is no"),
        ("model={kind='matrix', sequence='MKVL', hydrophobic='X'}", "model.hydrophobic: 'X'"),
        ("environment={kind='slit'}", "environment.size: this key is required"),
        ("environment={kind='sphere', size=4}", "it has 32 sites, too few for 36 beads"),
        ("environment={kind='box', size=3}", "it has 27 sites, too few for 36 beads"),
        ("sampler.walkers=10;sampler.windows=4", "10 walkers cannot be shared equally by 4"),
        ("sampler.stop_at_energy=9", "the chain starts below 9"),
        ("environment.kind=bulk", "for bulk, leave the environment out"),
        ("sampler.schedule=flat", "Did you mean 'flatness'?"),
        ("sampler.levels=contact", "Did you mean 'contacts'?"),
        ("sampler.production=1", "sampler.production: should be less than or equal to 0.95"),
        ("sampler.merge_interval=1e5", "sampler.merge_interval: should be less than"),
        ("sampler.stop_at_energy=low", "sampler.stop_at_energy: should be a number"),
        ("sampler={kind='exact'}", "too long to enumerate: it would take about"),
        ("sampler={kind='exact'};model.sequence=H999", "999 beads is too long to enumerate"),
        ("sampler={kind='exact'};environment={kind='box', size=999}", "too large to enumerate"),
        (
            "sampler={kind='replica-exchange', temperatures=1, steps=1, start='native'}",
            "sampler.start: there is no native",
        ),
    ],
    ids=lambda text: text[:40],
)
def test_a_wrong_sequence_study_names_its_cause(settings, message):
    with pytest.raises(gpu_fold.InputError, match=re.escape(message)):
        points_of("adsorption", *settings.split(";"))


def test_limits_of_size_say_what_to_change():
    with pytest.raises(gpu_fold.InputError, match="Round them to fewer decimals"):
        job_of(study(hairpin(1000), "H500P500", (600, 2**-0.5, 3**-0.5)))
    with pytest.raises(gpu_fold.InputError, match=r"repeats: .* too many"):
        job_of(
            study(hairpin(1000), repeats=50_000, temperatures={"from": 1, "to": 2, "count": 200})
        )


def test_a_sweep_is_every_combination_and_set_fixes_a_swept_key():
    points = points_of("chaperonin", 'sweep."environment.size"={from=6, to=8, count=2}')
    cages = [(point.job.system.walls.attract_h, point.job.system.walls.size) for point in points]
    assert cages == [(h, size) for h in (0, 0.5, 1) for size in (6, 8)]
    (point,) = points_of("chaperonin", "environment.attract_h=1/3")
    assert point.job.system.walls.attract_h == Fraction(1, 3)


def test_a_swept_table_does_not_hide_the_keys_within_it():
    content = study(sweep={"environment.attract_p": [0, 1], "environment": [gpu_fold.Box(size=4)]})
    assert [point.job.system.walls.attract_p for point in points_of(content)] == [0, 1]
    with pytest.raises(gpu_fold.InputError, match="the sweep replaces all environment"):
        points_of(content, "environment.size=5")
    points = points_of("quick", "sweep={sampler={temperatures={count=[4, 6]}}}")
    assert [len(point.job.temperatures) for point in points] == [4, 6]


def test_typed_objects_raise_the_same_errors_as_files():
    with pytest.raises(
        gpu_fold.InputError, match=r"^atract_h: unknown key. Did you mean 'attract_h'"
    ):
        gpu_fold.Box(size=4, atract_h=1)


def test_ranges_give_the_numbers_that_a_user_would_type():
    job = job_of(study(temperatures={"from": 1, "to": 0.2, "count": 41}))
    assert job.temperatures == tuple(round(0.2 + 0.02 * k, 2) for k in range(41))


def test_paths_are_relative_to_the_study_and_do_not_key_the_streams(tmp_path):
    (tmp_path / "fold.txt").write_text(GO12)
    (tmp_path / "beads.fasta").write_text(">mine\nH6P6\n")
    (tmp_path / "mine.toml").write_text(
        'model = {kind = "go", native = "fold.txt", sequence = "beads.fasta"}\n'
        'sampler = {kind = "replica-exchange", temperatures = [0.5, 1], steps = 1_000}\n'
        "[sweep]\nmodel.contact = [1]\n"
    )
    (point,) = points_of(tmp_path / "mine.toml")
    inline = job_of(study(GO12, "HHHHHHPPPPPP", temperatures=[0.5, 1]))
    assert point.parameters == {"model.contact": 1}
    assert np.array_equal(point.job.streams(0), inline.streams(0))


CLEAN = """repeats = 4
[model]
kind = "hp"
sequence = "in/beads.txt"
[environment]
kind = "surface"
attract_h = 0.25
[sampler]
kind = "replica-exchange"
temperatures = [0.5, 0.75, 1]
steps = 100000000
moves = { pull = 0.5, pivot = 1 }
"""


def settings_of(text, folder):
    (folder / "in").mkdir(exist_ok=True)
    (folder / "in" / "beads.txt").write_text("HPPHPH")
    (folder / "in" / "protein.fasta").write_text(">sp|P1|mine\nmkwa\nhc*\n")
    (folder / "in" / "t.csv").write_text("T\n0,5\n0,75\n1\n")
    (folder / "mine.toml").write_text(text, encoding="utf-8")
    (point,) = points_of(folder / "mine.toml")
    return point.job.settings, point.job.steps, point.job.repeats


@pytest.mark.parametrize(
    ("old", "new"),
    [
        *(("0.25", new) for new in ("0,25", '"0,25"', "1/4", "1 / 4", ".25", "0.25;", "0,25 # a")),
        *(
            ("100000000", new)
            for new in ("1e8", "100_000_000", "100,000,000", "100 000 000", "1.E8")
        ),
        *(
            ("[0.5, 0.75, 1]", new)
            for new in (
                *("[0,5; 0,75; 1]", "[1/2, 3/4, 1]", "[.5 .75\t1.]", "[0.5,\n  .75, # b\n 1,\n]"),
                *('"in/t.csv"', '"in\\t.csv"', "0.5, 0.75, 1", "{from = 0,5, to = 1,\ncount = 3}"),
            )
        ),
        *(('"hp"', new) for new in ("hp", '"HP"', "\u201chp\u201d", "\u2018hp\u2019")),
        *(
            ("in/beads.txt", new)
            for new in ("in\\beads.txt", ".\\in\\beads.txt", "in/protein.fasta")
        ),
        ("pull = 0.5, pivot = 1", "Pull = 1/2; pivot = 1"),
        ("[model]\nkind", "[Model];;\n;;\n\tKind"),
        (CLEAN, f"```toml\n{CLEAN}```\n"),
        ("repeats", "My first study, 2026\n\nrepeats"),
    ],
)
def test_a_study_as_people_type_it_is_the_clean_one(old, new, tmp_path):
    assert old in CLEAN
    assert settings_of(CLEAN.replace(old, new), tmp_path) == settings_of(CLEAN, tmp_path)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("0.25", "1,250", r"could be 1250 or 1\.250.*line 7"),
        ("[0.5, 0.75, 1]", "[1,5, 2,5]", "line 10 could have decimal commas: 1,5"),
        ("[0.5, 0.75, 1]", "[1,5, 2,05]", "line 10 could have decimal commas"),
        ("repeats = 4", "repeats 4", "not valid TOML.*line 1"),
        ("repeats = 4", "repeats: four", "not valid TOML.*line 1"),
        ("steps", "step", r"unknown key.*line 11"),
        ("pivot = 1", "pivot = -1", r"sampler\.moves\.pivot: .*line 12"),
        ("steps =", "Steps = 5\nsteps =", "a key twice"),
    ],
)
def test_a_study_that_is_unclear_names_cause_and_line(old, new, message, tmp_path):
    with pytest.raises(gpu_fold.InputError, match=message):
        settings_of(CLEAN.replace(old, new), tmp_path)


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({}, "HPPPHPPPPHHPHHPPPPPH"),
        ({"hydrophobic": "Miyazawa-Jernigan"}, "PPPPHPPPPHHPHHPPPHHH"),
        ({"hydrophobic": "h, p"}, "PPPPPPPPHPPPPPHPPPPP"),
    ],
)
def test_amino_acids_become_h_and_p_by_a_scale(keys, expected):
    protein = {"sequence": "ARNDCQEGHILKMFPSTWYV", **keys}
    for model in ({"kind": "hp"}, {"kind": "go", "native": hairpin(20)}):
        assert job_of({**study(), "model": model | protein}).system.protein.sequence == expected


def test_typed_objects_are_the_same_study_as_a_dict():
    typed = gpu_fold.Study(
        model=gpu_fold.Go(native="k31", sequence="ctc01"),
        environment=gpu_fold.Box(size=np.int64(6), attract_h=Fraction(1, 2)),
        sampler=gpu_fold.ReplicaExchange(temperatures=np.array([0.6, 0.7]), steps=5e3),
        sweep={"environment.attract_p": np.linspace(0, 1, 2)},
    )
    plain = study(
        "k31", "ctc01", (6, 0.5, 1), temperatures=[0.6, 0.7], steps=5000, swap_interval=1000
    )
    first, second = gpu_fold.run(typed).points[1], gpu_fold.run(plain).points[0]
    assert (
        first.tables["thermodynamics"]["energy"].tolist()
        == second.tables["thermodynamics"]["energy"].tolist()
    )


SECTIONS = {
    "model": ["kind", "native", "sequence", "contact"],
    "environment": ["size", "attract_h"],
    "sampler": ["steps", "moves", "moves.pull", "start", "temperatures", "temperatures.count"],
    "sweep": ["seed"],
}
KEYS = ["seed", "repeats", *SECTIONS, *(f"{s}.{key}" for s in SECTIONS for key in SECTIONS[s])]
VALUES = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=5),
    lambda inner: (
        st.lists(inner, max_size=3)
        | st.dictionaries(st.sampled_from(["kind", "to", "pull", ""]), inner)
    ),
    max_leaves=4,
)


@pytest.mark.thorough
@pytest.mark.parametrize("key", KEYS)
@given(value=VALUES)
def test_any_value_is_taken_or_cleanly_refused(key, value):
    with contextlib.suppress(gpu_fold.InputError):
        assert points_of(with_value(read_document("chaperonin").content, key, value))


@pytest.mark.thorough
@pytest.mark.parametrize(
    "key",
    [
        *(f"model.{key}" for key in gpu_fold.HP.model_fields),
        *(f"environment.{key}" for key in gpu_fold.Surface.model_fields),
        *(f"sampler.{key}" for key in gpu_fold.WangLandau.model_fields),
    ],
)
@given(value=VALUES)
def test_any_value_of_a_wang_landau_study_is_taken_or_cleanly_refused(key, value):
    with contextlib.suppress(gpu_fold.InputError):
        assert points_of(with_value(read_document("adsorption").content, key, value))
