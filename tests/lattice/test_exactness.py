"""The whole sampler and analysis against exact answers, in standard errors."""

import numpy as np
import pytest
from scipy.optimize import brentq

import gpu_fold
from gpu_fold.backends.cuda.backend import CudaBackend
from gpu_fold.families.lattice.analysis.replica_exchange import analyse
from tests.host_cuda.stand_in import FAST, replacing
from tests.reference import enumeration
from tests.support.studies import EVERY_MOVE, GO12, covers_as_claimed, disagreements, sample, study

LADDER = [0.35, 0.45, 0.55, 0.7, 1.0]
GO11 = {"native": "RULFDRUFLD", "sequence": "HPHHPPHPHPH"}
# An even and an odd length. With 31 repeats of 5 temperatures the last group of lanes is ragged.
CASES = {
    "bulk": ({"native": GO12}, ("go12_bulk.tsv",)),
    "box": ({**GO11, "box": (4, 0.5, 0.25)}, ("go11_box4.tsv", 0.5, 0.25)),
    "repelled": ({**GO11, "box": (4, 0.7071, -0.3)}, ("go11_box4.tsv", 0.7071, -0.3)),
}


def misses(case, backend=None, **sampler):
    model, table = CASES[case]
    (samples,) = sample(study(**model, repeats=31, temperatures=LADDER, **sampler), backend)
    point = analyse(samples, {})
    temperatures = [*LADDER, 0.4, 0.62]
    expected = enumeration.canonical(*enumeration.stored_counts(*table), temperatures)
    wanted = {name: expected[name] for name in ("energy", "heat_capacity")}
    return disagreements(point.thermodynamics(temperatures), wanted, units=31)


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize(
    "moves", [{"kink-jump": 1}, {"pull": 1}, EVERY_MOVE], ids=["kink-jump", "pull", "all"]
)
def test_energy_and_heat_capacity_are_exact(case, moves):
    assert misses(case, moves=moves, steps=5e5) == {}


@pytest.mark.thorough
@pytest.mark.parametrize("case", ["bulk", "box"])
def test_the_same_comparison_rejects_redrawing_blocked_moves(case, host_cupy):
    commit = "  Counts gain = local_gain("
    draws = "draw_below(chain.stream, last + 1), draw_below(chain.stream, 3)"
    again = f"kink_jump(chain, model, rule, {draws})"
    run = {"moves": {"kink-jump": 1}, "steps": 2e5, "swap_interval": 1000}
    assert misses(case, **run) == {}
    host_cupy(flags=FAST, edit=replacing(commit, f"  if (!allowed) return {again};\n{commit}"))
    assert "energy" in misses(case, CudaBackend(), **run)


def test_density_of_states_and_melting_temperature_are_exact():
    (point,) = gpu_fold.run(study(repeats=32, temperatures=LADDER, steps=1e6)).points
    energy, count = enumeration.stored_counts("go12_bulk.tsv")
    table = point.tables["density_of_states"]
    assert table["energy"].tolist() == energy[::-1].tolist()
    assert disagreements(table, {"ln_g": np.log(count / count.sum())[::-1]}, 32) == {}
    melting = dict(zip(("t", "t_err"), point.melting_temperature, strict=True))
    assert disagreements(melting, {"t": enumeration.peak_temperature(energy, count)}, 32) == {}
    assert point.lowest_energy == -9
    assert not point.warnings


@pytest.mark.parametrize(
    ("native", "size"), [("RULFDR", 3), ("RULL", 3), ("RUL", 2), ("RUL", 18)], ids=str
)
def test_every_observable_is_exact(native, size):
    """A box of 18 takes wide sites and long translations; in a box of 2 every site is outer."""
    beads = len(native) + 1
    sequence = "HPHHPHP"[:beads]
    conformations = enumeration.placements(beads, size)
    pairs = enumeration.native_pairs(conformations, native)
    outer = ((conformations == 0) | (conformations == size - 1)).any(axis=2)
    wall = -(outer @ np.where(np.array(list(sequence)) == "H", 0.6, 0.2))
    energy = wall - 1.5 * pairs
    observables = {
        "contact_energy": -1.5 * pairs,
        "q": pairs / pairs.max(),
        "p_native": pairs == pairs.max(),
        "radius_of_gyration": np.sqrt(conformations.var(axis=1).sum(axis=1)),
        "end_to_end_distance": np.linalg.norm(conformations[:, -1] - conformations[:, 0], axis=1),
        **({"wall_energy": wall} if size > 2 else {}),
    }
    expected = enumeration.canonical(energy, np.ones(len(energy)), [0.6, 1.3], **observables)
    content = study(native, sequence, (size, 0.6, 0.2), repeats=32, steps=2e5, moves=EVERY_MOVE)
    content["model"]["contact"] = 1.5
    content["sampler"]["temperatures"] = [0.5, 0.8, 1.3, 4]
    (point,) = gpu_fold.run(content).points
    assert disagreements(point.thermodynamics([0.6, 1.3]), expected, 32) == {}

    weight = np.bincount(pairs, np.exp(-energy / 0.7))
    profile = -0.7 * np.log(weight[weight > 0] / weight.sum())
    assert disagreements(point.free_energy_profile(0.7), {"free_energy": profile}, 32) == {}


def test_folding_temperature_is_exact():
    energy, count = enumeration.stored_counts("go12_bulk.tsv")

    def native_excess(temperature):
        weight = count * np.exp(-energy / temperature)
        return weight[-1] - weight[-energy <= 4].max()

    (point,) = gpu_fold.run(study(repeats=32, temperatures=LADDER, steps=5e5)).points
    folding = dict(zip(("t", "t_err"), point.folding_temperature, strict=True))
    assert disagreements(folding, {"t": brentq(native_excess, 0.3, 1)}, 32) == {}


def standard_scores(case, seeds, **choices):
    """The misses of U, C_V and T_m in their own errors, `[quantity, seed]`."""
    model, table = CASES[case]
    energy, count = enumeration.stored_counts(*table)
    truth = {name: value[0] for name, value in enumeration.canonical(energy, count, [0.5]).items()}
    peak = enumeration.peak_temperature(energy, count)
    scores = []
    for point in gpu_fold.run(study(**model, sweep={"seed": list(range(seeds))}, **choices)).points:
        row = point.thermodynamics(0.5)
        scores.append(
            [
                *((row[n][0] - truth[n]) / row[f"{n}_err"][0] for n in ("energy", "heat_capacity")),
                (point.melting_temperature.value - peak) / point.melting_temperature.error,
            ]
        )
    return np.array(scores).T


@pytest.mark.thorough
@pytest.mark.parametrize("seeds", [100, pytest.param(1000, marks=pytest.mark.slow)])
@pytest.mark.parametrize(("case", "repeats", "steps"), [("box", 8, 2e5), ("bulk", 1, 1e6)])
def test_error_bars_cover_as_often_as_they_claim(case, repeats, steps, seeds):
    """Eight repeats, or the eight stretches of a lone one."""
    scores = standard_scores(case, seeds, repeats=repeats, steps=steps)
    print("within 1 and 2 errors:", *((np.abs(scores) < width).mean(axis=1) for width in (1, 2)))
    assert covers_as_claimed(scores, 7, split=True)
    assert not covers_as_claimed(scores * 2, 7, split=True)
    assert not covers_as_claimed(scores / 2, 7, split=True)
