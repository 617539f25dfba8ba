"""The occupancy engine against the lockstep one, and on chains that only it can move."""

from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest

import gpu_fold
from gpu_fold.backends.cpu.backend import CpuBackend
from gpu_fold.backends.cuda.backend import CudaBackend
from gpu_fold.families.lattice import layout
from gpu_fold.families.lattice.kernels import KINETICS, REPLICA_EXCHANGE, WANG_LANDAU
from gpu_fold.families.lattice.model import protein as proteins
from gpu_fold.families.lattice.model.geometry import steps_of
from gpu_fold.families.lattice.model.go import go_protein
from gpu_fold.families.lattice.model.starts import compact
from gpu_fold.families.lattice.samplers.replica_exchange.batch import ExchangeBatch
from gpu_fold.study.document import read_document
from gpu_fold.study.points import expand
from tests.host_cuda.comparisons import check_launch, differences_from_twin
from tests.host_cuda.stand_in import FAST, replacing
from tests.lattice import test_terms
from tests.lattice.test_cuda import CASES, MATRIX, TIMED, WALKS
from tests.support.studies import (
    EVERY_MOVE,
    differing_fields,
    differing_states,
    hp,
    job_of,
    lattice_study,
    point_of,
    sample,
    states_after,
    use_engine,
    walls,
)


def cube(beads):
    return steps_of(np.diff(compact(beads, 3), axis=0))


def ladder(model, room=None, **keys):
    keys = {"temperatures": [0.5, 1.5, 4], "steps": 6000, "moves": EVERY_MOVE, "repeats": 4} | keys
    return lattice_study(model, room, "replica-exchange", swap_interval=200, **keys)


LONGER = {
    "homopolymer": ladder(hp("H300")),
    "blocks, square": ladder(hp("(H9P4)20", 2), walls("slit", 30, 0.5, 0)),
    "matrix": ladder(MATRIX | {"sequence": MATRIX["sequence"] * 8}, walls("sphere", 9)),
    "go, non-native": ladder(
        {"kind": "go", "native": cube(125), "sequence": "(HHPHP)25", "non_native": 0.25}
    ),
    "hp with a native": ladder(hp("(HHP)30", native=cube(90)), walls("box", 5)),
    "population": lattice_study(hp("3D103"), None, "population", steps=2000, chains=3, repeats=2),
    **{
        f"term: {case}": ladder(*test_terms.CASES[case])
        for case in test_terms.CASES
        if case not in ("native of a matrix", "bending")
    },
}
EVERY_CASE = {
    f"{content['sampler']['kind']}, {case}": content
    for cases in (CASES, WALKS, TIMED, LONGER)
    for case, content in cases.items()
}
QUICK = {"replica-exchange, bulk", "replica-exchange, homopolymer", "replica-exchange, matrix"}


def on_engine(engine, content, monkeypatch, backend=None):
    use_engine(monkeypatch, engine)
    assert job_of(content).packing.has_table == (engine == "table")
    return sample(content, backend)[0]


@pytest.mark.parametrize(
    "case",
    [pytest.param(c, marks=() if c in QUICK else pytest.mark.thorough) for c in EVERY_CASE],
)
def test_both_engines_give_the_same_bits(case, monkeypatch):
    samples = [on_engine(each, EVERY_CASE[case], monkeypatch) for each in ("lockstep", "table")]
    assert samples[0].attempts
    assert differing_fields(*samples) == []


def test_both_engines_agree_where_a_beads_weights_pass_sixteen_bits(tmp_path, monkeypatch):
    """In thousandths, the weights lie on both sides of the largest that short lanes add up."""
    (matrix := tmp_path / "matrix.csv").write_text(",H,P\nH,-17.001,-5.46\nP,-5.46,-9.002\n")
    model = {"kind": "matrix", "sequence": "HHPHHPHPHHPH", "matrix": str(matrix)}
    content = ladder(model, temperatures=[8, 16, 40])
    samples = [on_engine(each, content, monkeypatch) for each in ("lockstep", "table")]
    assert samples[0].level_energy.min() < -2 * 33
    assert differing_fields(*samples) == []


@pytest.mark.thorough
def test_a_contact_that_the_table_misses_would_be_noticed(host_cupy, monkeypatch):
    content = LONGER["homopolymer"]
    host_cupy(flags=FAST, edit=replacing("    chain.shown[before_tail] = 0;\n", ""))
    wrong = on_engine("table", content, monkeypatch, CudaBackend())
    assert "cell_samples" in differing_fields(wrong, on_engine("lockstep", content, monkeypatch))


@pytest.mark.parametrize("engines", [("lockstep", "table"), ("table", "lockstep")], ids=str)
def test_a_run_goes_on_in_the_other_engine(engines, monkeypatch):
    content = CASES["bulk"]
    use_engine(monkeypatch, engines[0])
    halfway, straight = (states_after(content, CpuBackend(1), step) for step in (333, 650))
    use_engine(monkeypatch, engines[1])
    assert differing_states(states_after(content, CpuBackend(2), 650, halfway), straight) == set()


WITH_REGROWTH = {"moves": EVERY_MOVE | {"regrow": 3}}


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("kernel", "content"),
    [
        *(
            (REPLICA_EXCHANGE, CASES[case])
            for case in ("four beads", "square, disc", "matrix, tube")
        ),
        *((REPLICA_EXCHANGE, CASES[case]) for case in ("terms, surface", "terms, box")),
        (REPLICA_EXCHANGE, LONGER["go, non-native"]),
        (REPLICA_EXCHANGE, ladder(hp("(HHP)1000"), walls("surface", None, 1, 0), steps=1000)),
        *((WANG_LANDAU, WALKS[case]) for case in ("surface", "terms", "many")),
        *((KINETICS, TIMED[case]) for case in ("growth", "knots")),
    ],
    ids=lambda value: getattr(value, "name", ""),
)
def test_host_run_of_the_table_matches_the_twin(kernel, content, host_cupy, nvrtc, monkeypatch):
    use_engine(monkeypatch, "table")
    cupy = host_cupy(order="shuffled")
    if "moves" in content["sampler"]:
        content = content | {"sampler": content["sampler"] | WITH_REGROWTH}
    assert differences_from_twin(content) == []
    assert "-DOCCUPANCY_TABLE=1" in cupy.launches[0].options
    check_launch(cupy.launches[0], kernel, nvrtc)


@pytest.mark.parametrize(
    ("model", "moves", "has_table"),
    [
        ({"kind": "go", "native": "k52"}, None, False),
        (hp("3D48.1"), None, False),
        (hp("3D136"), None, True),
        (hp("H100"), {"pull": 1}, True),
        ({"kind": "go", "native": cube(400)}, None, True),
        (hp("HPPH"), {"regrow": 1}, True),
        (hp("P1001"), {"kink-jump": 1}, True),
    ],
)
def test_the_engine_follows_from_the_chain_and_its_moves(model, moves, has_table):
    assert job_of(ladder(model, moves=moves)).packing.has_table == has_table


def test_a_long_chain_does_not_run_in_lanes_that_would_stay_idle():
    def has_table(repeats):
        content = ladder({"kind": "go", "native": cube(125)}, moves={"kink-jump": 1})
        content["sampler"]["temperatures"] = [1]
        return job_of(content | {"repeats": repeats}).packing.has_table

    assert has_table(1)
    assert not has_table(32)


def touching(sites):
    """The pairs of beads that are neighbours without a bond, by a dictionary."""
    owner = {site: bead for bead, site in enumerate(map(tuple, sites.tolist()))}
    assert len(owner) == len(sites)
    around = ((x + 1, y, z, x, y + 1, z, x, y, z + 1) for x, y, z in owner)
    met = ((i, owner.get(near[k : k + 3])) for i, near in enumerate(around) for k in (0, 3, 6))
    return np.array([(i, j) for i, j in met if j is not None and abs(i - j) > 1]).reshape(-1, 2)


@pytest.mark.parametrize(
    ("model", "room"),
    [
        (hp("(HHP)3333"), None),
        (hp("H10000", 2), walls("surface", None, 1, 0)),
        ({"kind": "go", "native": cube(10_000)}, walls("tube", 40, 0.5, 0.5)),
        pytest.param(
            hp("(HP)5000", bending=0.5, force=8),
            walls("surface") | {"graft": "first"},
            marks=pytest.mark.thorough,
        ),
    ],
    ids=["hp", "square", "go", "pulled"],
)
def test_the_longest_chains_stay_valid_and_their_counts_and_sizes_right(model, room):
    job = replace(job_of(ladder(model, room, temperatures=[3.0], repeats=2)), steps=200)
    batch, system = ExchangeBatch(job.pools, CpuBackend(1)), job.system
    start = batch.arguments.chains.site.copy()
    batch.launch(job.steps)
    chains, sums = batch.arguments.chains, batch.arguments.records.histogram.sum(axis=0)
    assert (chains.site != start).any(axis=0).all()
    walks = job.packing.unpack(chains.site.T)
    assert (np.abs(np.diff(walks, axis=1)).sum(axis=2) == 1).all()
    assert system.holds(walks).all()
    assert chains.count.T.tolist() == [system.counts(walk).tolist() for walk in walks]
    assert sums[layout.CONTACT_SUM] == sum(len(touching(walk)) for walk in walks)
    spread = sums[layout.SPREAD_SUM] * 2.0 ** layout.dropped_spread_bits(system.beads)
    assert spread / system.beads**2 == pytest.approx(walks.var(axis=1).sum(), rel=1e-5)


def test_a_long_chain_has_its_size_in_its_tables():
    """In so few kink jumps a straight chain hardly changes."""
    keys = {"temperatures": [1.0], "moves": {"kink-jump": 1}, "start": "unfolded", "repeats": 2}
    table = point_of(ladder(hp("P10000"), **keys)).tables["thermodynamics"]
    assert table["radius_of_gyration_squared"] == pytest.approx(10_000**2 / 12, rel=1e-3)
    assert table["end_to_end_squared"] == pytest.approx(10_000**2, rel=1e-2)


@pytest.mark.parametrize(
    ("model", "keys", "cause"),
    [
        (hp("H10001"), {}, "limit of 10,000 beads"),
        (hp("H1001"), {"knots": True}, "up to 1,000 beads can be tested for knots"),
        (hp("H1001"), {"knot_interval": 500}, "up to 1,000 beads can be tested for knots"),
        (hp("H1001"), {"keep_conformations": 5}, "kept for chains of up to 1,000 beads"),
        (hp("design", native=cube(1001)), {}, "up to 1,000 beads can be designed for"),
    ],
)
def test_what_a_long_chain_cannot_have_is_refused(model, keys, cause):
    with pytest.raises(gpu_fold.InputError, match=cause):
        job_of(ladder(model, **keys))


@pytest.mark.parametrize("seed", range(6))
def test_the_bounds_on_the_counts_are_those_of_the_whole_matrix(seed, monkeypatch):
    """They decide the rows of a histogram, which a stored run must find unchanged."""
    draw, steps = np.random.default_rng(seed), cube(150)
    sequence = "".join(draw.choice(["H", "P"], 150, p=[(share := draw.random()), 1 - share]))
    contacts = go_protein(steps, sequence, Fraction(1)).pairs.tolist()
    chosen = tuple((i, j, Fraction(draw.integers(-3, 9), 4)) for i, j in contacts[seed % 2 :: 2])
    non_native = Fraction(int(draw.integers(-2, 3)), 4)

    def bounds():
        made = go_protein.__wrapped__(steps, sequence, Fraction(1), 3, non_native, seed < 3, chosen)
        return made.most_pairs, made.weighted_range, replace(made, listed=None).most_pairs

    by_kinds = bounds()
    monkeypatch.setattr(proteins, "_FEW_BEADS", 150)
    assert by_kinds == bounds()


def test_a_long_walker_has_longer_rounds_unless_the_study_sets_them():
    def interval(beads, **keys):
        sampler = gpu_fold.WangLandau(steps=1e6, **keys)
        return job_of(
            gpu_fold.Study(model=gpu_fold.HP(sequence=f"H{beads}"), sampler=sampler)
        ).interval

    assert [interval(128), interval(129), interval(129, merge_interval=100)] == [100, 256, 100]


def test_a_long_walker_of_format_1_goes_on_with_its_short_rounds():
    (point,) = expand(read_document(lattice_study(hp("H200"), steps=1e6)))
    assert (point.job.interval, point.with_former_defaults().job.interval) == (256, 100)
