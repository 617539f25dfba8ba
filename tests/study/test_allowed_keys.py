"""Each method lists the keys that it takes, and a study that sets any other is refused."""

import re

import pytest

import gpu_fold
from gpu_fold.study.registry import FAMILIES
from tests.product.test_released import KNOWN_METHODS
from tests.support.studies import backbone_study, job_of

METHODS = {name: method for family in FAMILIES for name, method in family.methods.items()}
# A value other than the default for each key of the section that several methods share.
SET = {
    "keep_conformations": 5,
    "working_temperature": 1,
    "cycle_seconds": 3,
    "knots": True,
    "knot_interval": 100,
    "time_step": 0.001,
    "friction": 2,
    "saved_trajectories": 1,
    "frames": 3,
    "equilibration": 1,
    "moves": {"pivot": 1},
    "start": "native",
}


@pytest.mark.parametrize("name", METHODS)
def test_a_method_takes_the_keys_that_have_an_effect_and_refuses_the_others(name):
    method, released = METHODS[name], KNOWN_METHODS[name]
    assert set(released["keys"]) <= set(method.accepts) < set(method.section.model_fields)
    content = released["study"]
    for key in method.section.model_fields.keys() - {"kind", *method.accepts}:
        with pytest.raises(gpu_fold.InputError, match=f"sampler.{key}: .* does not take this key"):
            job_of(content | {"sampler": content["sampler"] | {key: SET[key]}})


def test_a_backbone_refuses_the_time_of_a_cycle():
    with pytest.raises(gpu_fold.InputError, match=r"cycle_seconds: with the model backbone"):
        job_of(backbone_study("hpt", steps=100, cycle_seconds=3))


@pytest.mark.parametrize("name", ["replica-exchange", "backbone-exchange", "langevin-exchange"])
def test_an_unknown_key_is_answered_only_with_keys_that_are_taken(name):
    content = KNOWN_METHODS[name]["study"]
    with pytest.raises(gpu_fold.InputError, match=r"sampler\.zzz: unknown key") as refusal:
        job_of(content | {"sampler": content["sampler"] | {"zzz": 1}})
    offered = re.search(r"Choose from: (.*?)\.", str(refusal.value))[1].split(", ")
    assert offered == ["kind", *METHODS[name].accepts]


def test_a_default_or_a_no_is_not_refused():
    sampler = gpu_fold.ReplicaExchange(steps=100, knots=False)
    content = gpu_fold.Study(model=gpu_fold.Backbone(sequence="hpt"), sampler=sampler)
    assert job_of(content).settings == job_of(backbone_study("hpt", steps=100)).settings
