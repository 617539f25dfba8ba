"""The compiled loops, against SciPy and against sums in extended precision."""

import itertools
import sys

import numpy as np
import pytest
from numba.core.dispatcher import Dispatcher
from scipy.optimize import minimize_scalar
from scipy.special import logsumexp, softmax

from gpu_fold.analysis import wham
from gpu_fold.analysis.binned_ladder import BinnedDensity
from gpu_fold.analysis.canonical import canonical
from gpu_fold.analysis.exponentials import Groups, exp, normalise
from gpu_fold.analysis.jackknife import jackknife_error, leave_one_out, tally
from gpu_fold.analysis.transitions import heat_capacity_peaks, rival_peak
from gpu_fold.analysis.warm_up import compile_analysis
from gpu_fold.analysis.wham import solve_wham
from tests.support.studies import point_of, study


def test_the_exponential_is_numpys_to_rounding():
    x = np.append(np.random.default_rng(0).uniform(-700, 700, 5000), np.linspace(-1, 1, 1001))
    np.testing.assert_allclose([*map(exp, x)], np.exp(x), rtol=7e-16)
    np.testing.assert_equal(
        [*map(exp, [0.0, -701.0, -1e300, -np.inf, np.nan])], [1, 0, 0, 0, np.nan]
    )


@pytest.mark.parametrize("places", [1, 3, 17, 300])
def test_sums_of_logarithms_are_scipys(places):
    generator = np.random.default_rng(places)
    ln_x = generator.normal(0, 400, (3, 2, places))
    ln_x[..., 1::3], keys = -np.inf, generator.integers(0, 3, (2, places))
    shares, ln_sum = normalise(ln_x)
    np.testing.assert_allclose(shares, softmax(ln_x, axis=-1), rtol=1e-12, atol=1e-300)
    np.testing.assert_allclose(ln_sum, logsumexp(ln_x, axis=-1), rtol=1e-14)
    groups, values = Groups(*keys), generator.random((1, 3, places))
    np.testing.assert_equal(keys[:, groups.first], np.unique(keys, axis=1))
    ln_sums, means = groups.means(ln_x, values)
    np.testing.assert_equal(groups.ln_sums(ln_x), ln_sums)
    for group, place in enumerate(groups.first):
        own = (keys[:, place] == keys.T).all(axis=1)
        np.testing.assert_allclose(ln_sums[..., group], logsumexp(ln_x[..., own], axis=-1))
        with np.errstate(invalid="ignore"):
            weights = np.nan_to_num(softmax(ln_x[..., own], axis=-1))
        np.testing.assert_allclose(means[..., group], np.vecdot(weights, values[0][:, None, own]))


@pytest.mark.parametrize("unlikeness", [0.1, 10, 1000])
def test_moments_are_those_of_each_estimate_alone(unlikeness):
    generator = np.random.default_rng(1)
    energy, temperatures = 1e3 - np.arange(37.0), np.geomspace(0.02, 50, 15)
    ln_g = energy + generator.normal(0, unlikeness, (4, 37))
    ln_g[1, -3:], ln_g[:, 5], values = -np.inf, -np.inf, generator.random((2, 4, 37))
    found = canonical(energy, ln_g, temperatures, values)
    ln_x = (ln_g[:, None] - energy / temperatures[:, None]).astype(np.longdouble)
    p = softmax(ln_x, axis=-1)
    away = energy - (mean := p @ energy)[..., None]
    wanted = [logsumexp(ln_x, axis=-1), mean, *((p * away**n).sum(axis=-1) for n in (2, 3, 4))]
    wanted += [(p * factor * values[:, :, None]).sum(axis=-1) for factor in (1, away)]
    for name, value, right in zip(found._fields, found, wanted, strict=True):
        np.testing.assert_allclose(value, right.astype(float), rtol=1e-6, atol=1e-9, err_msg=name)


def test_the_taller_of_two_peaks_is_found_however_narrow_and_however_near_their_heights():
    """Three levels, whose two transitions at T = 0.5 and 0.8 differ in height by up to 1%."""
    for ratio in np.linspace(0.995, 1.005, 8):
        gaps = np.array([50, 80 * ratio])
        energy, ln_g = np.append(0, gaps.cumsum()), np.append(0, (gaps / [0.5, 0.8]).cumsum())

        def depth(t, energy=energy, ln_g=ln_g):
            p = softmax(ln_g - energy / t)
            return -p @ (energy - p @ energy) ** 2 / t**2

        bounds = (0.49, 0.51) if ratio < 1 else (0.79, 0.81)
        right = minimize_scalar(depth, bounds=bounds, options={"xatol": 1e-9}).x
        assert heat_capacity_peaks(energy, ln_g[None], 0.4, 1)[0] == pytest.approx(right, abs=1e-6)


def test_wham_solves_its_equations_for_more_levels_than_it_takes_at_a_time():
    energy, beta = -np.arange(700) / 20, np.array([0.5, 0.8, 1.1])
    counts = np.random.default_rng(2).poisson(3.0, 700) * 1.0
    solution = solve_wham(energy, counts, beta)
    reduced = np.outer(beta, energy)
    weights = np.exp(solution.ln_weight_l + solution.f_k[:, None] - reduced)
    np.testing.assert_allclose(weights.sum(axis=0), 1)
    np.testing.assert_allclose(weights @ counts / counts.sum(), 1 / 3, atol=1e-9)


@pytest.mark.parametrize("units", [1, 4])
def test_a_tally_leaves_out_each_unit(units):
    generator, dense = np.random.default_rng(3), np.zeros((units + 1, 5))
    unit, column, value = generator.integers([-1, 0, 0], [units, 5, 99], (60, 3)).T
    np.add.at(dense, (unit, column), value)
    np.testing.assert_equal(tally(unit, units, column, 5, value)[0], leave_one_out(dense[:-1]))


def test_arrays_that_do_not_fit_are_refused_and_not_overrun():
    places, ones = np.arange(3), np.ones(3)
    for units, columns in ((2, 3), (3, 2), (1, 3)):
        with pytest.raises(IndexError):
            tally(places, units, places, columns, ones)
    for call in (
        lambda: tally(places, 3, places, 3, ones[:2]),
        lambda: jackknife_error(ones, ones),
        lambda: canonical(ones, np.ones((1, 2)), ones),
        lambda: heat_capacity_peaks(ones, np.ones((1, 2)), 1, 2),
        lambda: Groups(places).ln_sums(np.ones(4)),
        lambda: solve_wham(ones, np.ones((2, 3)), ones, np.ones((2, 2))),
    ):
        with pytest.raises(ValueError, match="do not fit"):
            call()


def test_the_warm_up_calls_every_loop_that_an_analysis_calls(monkeypatch):
    called = set()

    def noting(name, loop):
        return lambda *arguments: (called.add(name), loop(*arguments))[1]

    compile_analysis()
    point_of(content := study())
    for module in [m for name, m in sys.modules.items() if name.startswith("gpu_fold.analysis.")]:
        for name, loop in vars(module).items():
            if isinstance(loop, Dispatcher):
                assert len(loop.signatures) <= 1, name
                monkeypatch.setattr(module, name, noting(name, loop))
    point_of(content)
    needed, called = called, set()
    compile_analysis()
    assert needed == called
    assert len(needed) > 5


@pytest.mark.parametrize(("lead", "doubted"), [(0.002, True), (-0.002, True), (0.2, False)])
def test_a_peak_that_leads_by_less_than_its_error_is_doubted(lead, doubted):
    """A peak's height goes as its gap in ln g squared, and these gaps have errors of 0.26%."""
    gaps = np.array([50, 80 * (1 - lead)])
    noise = np.append(0, np.resize([1e-3, -1e-3], 8))[:, None] * [1, 0]
    ln_g = np.pad((gaps / [0.5, 0.8] * (1 + noise)).cumsum(axis=1), [(0, 0), (1, 0)])
    energy, sizes = np.append(0, gaps.cumsum()), np.ones(8)
    fields = {"level_l": np.arange(3), "energy_l": energy, "ln_g_rl": ln_g, "mean_rl": {}}
    found = [*rival_peak(BinnedDensity(**fields, unit_sizes=sizes), 0.4, 1)]
    assert [each.code for each in found] == ["rival_peak"] * doubted
    assert not [*rival_peak(BinnedDensity(**fields, unit_sizes=sizes, exact=True), 0.4, 1)]


def many_samples(count):
    """As in MBAR, each sample is a level."""
    energy = -np.sort(np.random.default_rng(4).poisson(3, count)) * 1.0
    return np.outer([3.0, 2, 1.4, 1], energy), np.full(count, 1 / count), np.full(4, 1 / 4)


def test_rounding_in_a_sum_over_many_samples_does_not_stall_wham():
    """Near the minimum, a step gains less than that rounding."""
    reduced_kl, share_l, given_k = many_samples(22_500)
    f_k = wham.solve_ensembles(reduced_kl.T, share_l, given_k, np.zeros(4)).f_k
    for size in np.geomspace(1e-9, 1e-1, 100):
        near = f_k + size * np.array([1, -1, 2, 0])
        assert wham.solve_ensembles(reduced_kl.T, share_l, given_k, near).converged


def test_the_bits_of_a_sum_do_not_depend_on_where_its_arrays_lie():
    """A loop that also writes is compiled twice, and the addresses decide which form runs."""
    arrays, values = [*many_samples(3000), np.zeros(4), np.zeros(3000), np.zeros((4, 4))], set()
    for order in itertools.permutations(range(len(arrays))):
        room, placed = np.empty(20_000), {}
        for number in order:
            own, room = np.split(room, [arrays[number].size])
            own[:], placed[number] = arrays[number].ravel(), own.reshape(arrays[number].shape)
        value = wham._evaluate(*(placed[number] for number in sorted(placed)))
        values.add((value, placed[4].tobytes(), placed[5].tobytes()))
    assert len(values) == 1
