"""The default ladder of replica exchange."""

import pytest

from gpu_fold.study.document import read_document
from gpu_fold.study.points import expand
from tests.support.studies import hp, job_of, lattice_study, point_of


def ladder_of(model):
    return job_of(lattice_study(model, None, "replica-exchange", steps=1)).temperatures


@pytest.mark.parametrize("contact", [1, 3.5])
@pytest.mark.parametrize(
    ("native", "dimension"),
    [("RRULL", 3), ("RULFDRUFLD", 3), ("RRUULDLF", 3), ("RRULLURR", 2), ("RRRULLLURRR", 2)],
)
def test_it_holds_the_exact_melting_temperature_of_natives_that_it_was_not_fitted_to(
    native, dimension, contact
):
    model = {"kind": "go", "native": native, "dimension": dimension, "contact": contact}
    ladder = ladder_of(model)
    assert (
        ladder[0]
        < point_of(lattice_study(model, None, "exact")).melting_temperature.value
        < ladder[-1]
    )


@pytest.mark.parametrize("model", [hp("HPHHPH"), {"kind": "go", "native": "k31", "contact": 0}])
def test_without_native_contacts_a_pilot_finds_it(model):
    content = lattice_study(model, None, "replica-exchange", steps=1)
    assert expand(read_document(content))[0].course.pilot
