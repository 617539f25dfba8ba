"""Long runs against published numbers. docs/evidence/validation.md has their results."""

import numpy as np
import pytest

import gpu_fold
from gpu_fold.structure.contact_energies import miyazawa_jernigan
from tests.reference import enumeration
from tests.support.studies import disagreements, hp, lattice_study, point_of, walls

pytestmark = pytest.mark.slow

# The least energies of chains that fill 4 x 4 x 3 sites, under Table VI of Miyazawa and Jernigan
# (1985), as the repository JGMink/protein-folding-qubo quotes them.
FORTY_EIGHT_MERS = {
    "FRTRPLNHDFYNYKIWEPFKPADFPKAWDRMLDHVWDSMASWGHQHCS": -25.85,
    "CDLPPFTYRHHGNDFWKNYEMIKHWDLWRDMFRAFWSDPVKASPHQAS": -25.92,
    "FRTPWVSHQFYAYKLMEHFKWGDFCRNMDKWIDSLPDRWNPAPHDHAS": -26.09,
    "KDKIHFRMNYGYPAWDAQSVKDLTCPRDWHFPHMRDPSHNWELAFFWS": -25.87,
    "ENDVTMDMDPSPCLFRIHNLPRAHSFDRFGWHQFDKYHYKWKWAWAPS": -26.15,
    "EHDAQLDFDWSRWTWHGRNSYHAPAMYRWPVHDMDKPNPKFKIFFLCS": -26.24,
}
# Three of the 103,346 compact 27-mers, drawn at random.
TARGETS = "RULLFFRBRFDLLDRRBULDLUBDRR", "RULURRFLLFDDBURFURDBBDFFLB", "RUURDDFFUBUFLBDDLFRULBBUFF"


def test_the_cubic_walk_of_36_steps_has_the_exact_end_to_end_distance():
    """Schram, Barkema and Bisseling (2011), in OEIS A118313."""
    keys = {"temperatures": [1, 2], "steps": 2e7, "swap_interval": 50, "repeats": 32}
    table = point_of(lattice_study(hp("P37"), None, "replica-exchange", **keys)).thermodynamics(1)
    print(table["end_to_end_squared"], table["end_to_end_squared_err"])
    assert table["end_to_end_squared_err"] < 0.02
    assert disagreements(table, {"end_to_end_squared": 78.381066934}, 32) == {}


@pytest.mark.parametrize(("sequence", "published"), FORTY_EIGHT_MERS.items())
def test_a_48_mer_reaches_its_published_energy_in_its_box(sequence, published):
    room = walls("box", 4) | {"obstacles": [[x, y, 3] for x in range(4) for y in range(4)]}
    model = {"kind": "matrix", "matrix": "mj1985", "sequence": sequence}
    keys = {"moves": {"rebridge": 999, "kink-jump": 1}, "steps": 4e7, "repeats": 4}
    best = point_of(lattice_study(model, room, **keys, schedule="constant")).lowest_conformation
    matrix, sites = miyazawa_jernigan(1985), best.coordinates
    kinds = [*map(matrix.letters.index, sequence)]
    (recounted,) = enumeration.contact_sum(
        sites[None], lambda i, j: float(matrix.energy[kinds[i]][kinds[j]])
    )
    print(sequence, best.energy, published, best.steps)
    assert np.ptp(sites, axis=0).tolist() == [3, 3, 2]
    assert best.energy == pytest.approx(recounted)
    assert best.energy == pytest.approx(published)


@pytest.mark.parametrize("target", TARGETS)
def test_a_designed_27_mer_folds_to_its_target(target):
    found = gpu_fold.design_sequence(target, matrix="mj1985")
    print(found)
    assert found["verified"]
    assert found["native_probability"] - 3 * found["native_probability_err"] > 0.9
