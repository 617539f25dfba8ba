"""WHAM, errors and diagnostics."""

import dataclasses
import warnings
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.optimize import brentq

import gpu_fold
from gpu_fold.analysis import ladder_checks, wham
from gpu_fold.analysis.exponentials import normalise
from gpu_fold.analysis.jackknife import jackknife_error
from gpu_fold.analysis.transitions import heat_capacity_peaks
from gpu_fold.backends.cpu.backend import CpuBackend
from gpu_fold.families.lattice.analysis.replica_exchange import analyse
from gpu_fold.families.lattice.samplers import levels
from gpu_fold.families.lattice.samplers.replica_exchange.assemble import assemble
from gpu_fold.families.lattice.samplers.replica_exchange.batch import ExchangeBatch
from tests.reference import enumeration
from tests.support.studies import EVERY_MOVE, codes, hairpin, job_of, point_of, sample, study

SOUND = {"steps": 3e5, "moves": EVERY_MOVE}


def test_wham_agrees_with_pymbar():
    with warnings.catch_warnings(action="ignore"):
        import pymbar

    (samples,) = sample(study("RULFDRUFLD", "HPHHPPHPHPH", (4, 0.5, 0.25), steps=3e4))
    point = analyse(samples, {})
    kept = samples.cell[:, 1] >= point.tables["history"]["burn_in"].sum()
    energy_n = np.repeat(samples.level_energy[samples.cell[kept, 2]], samples.cell_samples[kept])
    with warnings.catch_warnings(action="ignore"):
        mbar = pymbar.MBAR(energy_n / samples.temperatures[:, None], np.full(4, len(energy_n) // 4))
        between = (energy_n / 0.57)[None, :]
        moments = [mbar.compute_expectations(energy_n**k, between)["mu"][0] for k in (1, 2)]

    table = point.tables["thermodynamics"]
    f_k = table["free_energy"] / table["temperature"]
    assert f_k - f_k[0] == pytest.approx(mbar.f_k, abs=1e-7)
    row = point.thermodynamics(0.57)
    assert row["energy"][0] == pytest.approx(moments[0], rel=1e-7)
    assert row["heat_capacity"][0] == pytest.approx(
        (moments[1] - moments[0] ** 2) / 0.57**2, rel=1e-6
    )


def test_wham_recovers_a_density_that_spans_a_thousand_in_its_logarithm():
    energy = -np.arange(2001.0)
    ln_g = -(energy**2) / 2000
    beta = np.linspace(0.05, 1.95, 40)
    histogram = normalise(ln_g - np.outer(beta, energy))[0].sum(axis=0)
    solution = wham.solve_wham(energy, histogram, beta)
    assert solution.converged
    assert np.ptp(np.log(histogram) + solution.ln_weight_l - ln_g) < 1e-5


def test_histograms_solved_together_get_what_each_gets_alone():
    energy, beta = -np.arange(40.0), np.array([0.3, 1, 2, 9])
    counts = np.random.default_rng(1).poisson(np.geomspace([1e3, 0.5, 9], [0.5, 1e3, 9], 40).T)
    together = wham.solve_wham(energy, counts, beta)
    assert together.converged
    for own, ln_weight in zip(counts, together.ln_weight_l, strict=True):
        assert np.ptp(wham.solve_wham(energy, own, beta).ln_weight_l - ln_weight) < 1e-8


def test_the_peaks_of_two_levels_are_schottkys_however_unlike_the_estimates():
    """With a gap E and a ratio g of degeneracies, x = E / T solves x tanh((x - ln g) / 2) = 2."""
    energy, none = np.array([-1e4, -1, 0, 5e3]), -np.inf
    ln_g = [[none, 0, 1, none], [none, 0, 30, none], [none, 0, none, none], [0, none, none, 4]]
    x = [brentq(lambda x, s: x * np.tanh((x - s) / 2) - 2, s, 99, args=s) for s in (1, 30, 4)]
    peaks = heat_capacity_peaks(energy, np.array(ln_g), 0.01, 1e4)
    np.testing.assert_allclose(peaks, [1 / x[0], 1 / x[1], np.nan, 1.5e4 / x[2]], rtol=1e-10)


def test_the_jackknife_error_of_a_mean_is_its_standard_error():
    sizes = np.array([5.0, 1, 1, 2, 9, 3])
    sums = np.random.default_rng(0).normal(7 * sizes, np.sqrt(sizes), (20_000, 6)).T
    without = (sums.sum(axis=0) - sums) / (sizes.sum() - sizes)[:, None]
    variances = jackknife_error(np.vstack([sums.sum(axis=0) / sizes.sum(), without]), sizes) ** 2
    assert abs(variances.mean() - 1 / sizes.sum()) < 4 * variances.std() / np.sqrt(len(variances))


def test_an_energy_histogram_gives_the_thermodynamics_of_the_joint_one(monkeypatch):
    content = study("RULFDRUFLD", "HPHHPPHPHPH", (4, 0.5, -0.25), **SOUND)
    joint = point_of(content)
    monkeypatch.setattr(levels, "JOINT_LEVELS", 0)
    monkeypatch.setattr(levels, "_pair_levels", levels._pair_levels.__wrapped__)  # uncached
    pooled = point_of(content)
    for name in ("thermodynamics", "density_of_states"):
        for column, values in joint.tables[name].items():
            assert pooled.tables[name][column] == pytest.approx(values, abs=1e-6, nan_ok=True)
    assert len(joint.free_energy_profile(0.5)["q"]) > 0
    assert len(pooled.free_energy_profile(0.5)["q"]) == 0
    assert np.isnan(pooled.folding_temperature.value)
    assert codes(pooled) - codes(joint) == {"q_not_resolved"}


def test_ladder_diagnostics_match_their_exact_values():
    temperatures = np.array([0.45, 0.6, 1.0])
    point = point_of(study(repeats=32, temperatures=temperatures, steps=1e6, moves=EVERY_MOVE))
    energy, count = enumeration.stored_counts("go12_bulk.tsv")
    p = count * np.exp(-energy / temperatures[:, None])
    p /= p.sum(axis=1, keepdims=True)
    odds = np.exp(np.diff(1 / temperatures)[:, None, None] * (energy - energy[:, None]))
    swap_rate = np.einsum("ka,kb,kab->k", p[:-1], p[1:], np.minimum(1, odds))
    ladder = point.tables["ladder"]
    samples_each = 32 * 1e6 * 0.5 / (2 * point.diagnostics["autocorrelation_time"])
    limit = 4 * 0.5 / np.sqrt(samples_each)  # four standard errors of any share
    assert np.abs(ladder["swap_rate"][:-1] - swap_rate).max() < limit
    assert np.abs(ladder["overlap"][:-1] - np.minimum(p[:-1], p[1:]).sum(axis=1)).max() < limit
    assert (np.diff(ladder["acceptance_kink_jump"]) > 0).all()
    assert np.isnan(ladder["acceptance_translate"]).all()


def test_round_trips_are_counted_exactly_when_every_swap_succeeds():
    content = study(repeats=1, steps=100 * 8 * 10)
    content["model"]["contact"] = 0
    (samples,) = sample(content)
    # Each of four replicas is at the top ten times in its 80 rounds: nine trips, or ten if both
    # the first and the last round find it there.
    assert samples.round_trips.sum() == 4 * 9 + 1


def test_independent_samples_have_half_an_interval_as_their_autocorrelation_time():
    point = point_of(study("RUL", repeats=32, steps=1e6, swap_interval=1000, moves=EVERY_MOVE))
    blocks = 32 * (1 - point.tables["history"]["burn_in"]).sum()
    assert np.abs(point.tables["ladder"]["autocorrelation_time"] / 500 - 1).max() < 4 * np.sqrt(
        2 / blocks
    )


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        (study(**SOUND), set()),
        (study(**SOUND, repeats=1), set()),
        (study(**SOUND, temperatures=[0.6, 0.7, 0.9]), {"peak_at_edge"}),
        (study(**SOUND, temperatures=[0.4, 0.45, 0.5]), {"peak_at_edge"}),
        (study(**SOUND, temperatures=[0.6]), {"peak_at_edge"}),
        (study(steps=99), {"no_samples"}),
    ],
)
def test_only_the_right_warnings_are_raised(content, expected):
    point = point_of(content)
    assert codes(point) == expected
    assert np.isnan(point.melting_temperature.value) == bool(expected)


@pytest.mark.parametrize(("found", "doubted"), [(0.42, True), (0.45, False), (0.48, True)])
def test_a_peak_within_three_errors_of_an_end_may_lie_beyond_it(found, doubted):
    ladder = SimpleNamespace(temperatures=np.array([0.4, 0.5]))
    warnings = ladder_checks.melting(ladder, gpu_fold.Estimate(found, 0.01), 8)
    assert [each.code for each in warnings] == ["peak_at_edge"] * doubted


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        (study("k52", steps=1e4, start="unfolded"), {"not_equilibrated", "native_not_seen"}),
        (study("k31", steps=1e5, start="native", temperatures=[0.3, 0.35]), {"not_equilibrated"}),
        (study("k31", steps=1e5, start="native", temperatures=[0.3, 5]), {"overlap_gap"}),
        (study(repeats=1, steps=3000, swap_interval=10), {"errors_underestimated"}),
        (study(repeats=1, steps=100), {"not_equilibrated"}),
        (
            study(hairpin(1000), steps=300, temperatures=[0.001, 1e6], start="unfolded"),
            {"native_not_seen"},
        ),
    ],
)
def test_unsound_runs_say_so(content, expected):
    with pytest.warns(gpu_fold.ConvergenceWarning, match="1 of 1 points"):
        assert codes(point_of(content)) >= expected


@pytest.mark.parametrize("repeats", [1, 8])
@pytest.mark.parametrize("seed", range(1, 5))
def test_a_drift_that_all_repeats_share_is_flagged(repeats, seed):
    """A lone repeat needs this many steps for the planted drift to stand clear of its noise."""
    (samples,) = sample(study(steps=3e6 // repeats, moves=EVERY_MOVE, repeats=repeats, seed=seed))
    blocks = samples.rounds.shape[1]
    count_sums = samples.count_sums.copy()
    count_sums[..., 0] += (samples.rounds * 3 * np.arange(blocks) // blocks)[..., None]
    (caveat,) = analyse(dataclasses.replace(samples, count_sums=count_sums), {}).warnings[:1]
    assert caveat.code == "not_equilibrated"
    assert "between the halves" in caveat.message


def test_burn_in_covers_a_slow_start():
    (samples,) = sample(study(**SOUND))
    count_sums = samples.count_sums.copy()
    count_sums[:, :9] //= 2
    point = analyse(dataclasses.replace(samples, count_sums=count_sums), {})
    assert point.diagnostics["burn_in_steps"] >= samples.rounds[0, :9].sum() * 100


def test_wham_that_does_not_converge_says_so(monkeypatch):
    monkeypatch.setattr(wham, "MAX_ITERATIONS", 1)
    assert "wham_not_converged" in codes(point_of(study(**SOUND)))


def test_a_point_without_samples_has_the_usual_columns():
    empty, full = gpu_fold.run(study(sweep={"sampler.steps": [10, 1000]})).points
    assert list(empty.estimates) == list(full.estimates)
    assert {k: list(v) for k, v in empty.tables.items()} == {
        k: list(v) for k, v in full.tables.items()
    }
    assert np.isnan(empty.thermodynamics(0.5)["energy"]).all()


@pytest.mark.parametrize(
    ("native", "size", "moves", "biased"),
    [
        ("RULFDRUFLD", 5, {"kink-jump": 9, "pull": 1}, True),
        ("RULFDRUFLD", 5, EVERY_MOVE, False),
        ("RULFDRUFLD", 4, {"kink-jump": 1}, False),
        ("RRULLURRFLLDRRDLLFRR", 3, EVERY_MOVE, True),  # too long to shift in its box
    ],
)
def test_an_odd_box_without_translations_is_flagged(native, size, moves, biased):
    point = point_of(study(native, box=(size, 0, 1), moves=moves, steps=2e4))
    assert ("half_of_states" in codes(point)) == biased


def test_a_pool_that_was_stopped_behind_the_others_is_left_out():
    job = job_of(study(**SOUND, repeats=2))
    records = []
    for pool, stop in zip(job.pools, [job.steps, 5000], strict=True):
        batch = ExchangeBatch([pool], CpuBackend(1))
        batch.advance(stop)
        records.append((pool, *batch.states()))
    (whole,) = sample(study(**SOUND, repeats=1))
    both, alone = analyse(assemble(job, records), {}), analyse(whole, {})
    assert both.estimates == alone.estimates
    assert both.diagnostics == alone.diagnostics
    assert both.tables["history"]["step"][-1] == job.steps
    assert codes(both) == {"incomplete"}
