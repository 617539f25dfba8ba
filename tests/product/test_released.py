"""Every name that has been released stays, with its default. Names may be added."""

import dataclasses
import inspect
import json
from importlib.util import find_spec
from pathlib import Path

import pytest
import typer
from pydantic import BaseModel

import gpu_fold
from gpu_fold.cli import app
from gpu_fold.study.document import read_document
from gpu_fold.study.points import expand
from tests.conftest import require
from tests.support.runs import ROOT

RELEASED = json.loads((Path(__file__).parents[1] / "data" / "released.json").read_text("utf-8"))
# A study and the keys of each method: as released, or else as they stand since it was added.
KNOWN_METHODS = RELEASED["methods"] | {
    "population": {
        "keys": ["chains", "steps"],
        "study": {
            "model": {"kind": "hp", "sequence": "HPPH"},
            "sampler": {"kind": "population", "steps": 1000},
        },
    },
    "search": {
        "keys": ["chains", "steps"],
        "study": {
            "model": {"kind": "hp", "sequence": "HPPH"},
            "sampler": {"kind": "search", "steps": 1000},
        },
    },
    "p-fold": {
        "keys": ["conformations", "runs", "steps", "stop_at_q", "temperature"],
        "study": {
            "model": {"kind": "go", "native": "RULFDRUFLD"},
            "sampler": {"kind": "p-fold", "temperature": 0.5, "conformations": ["RULFDRRRRR"]},
        },
    },
}


def default(value, required):
    return {"required": True} if required else {"default": json.loads(json.dumps(value))}


def parameters(function):
    found = {}
    for place, (name, each) in enumerate(inspect.signature(function).parameters.items()):
        by_place = each.kind in (each.POSITIONAL_ONLY, each.POSITIONAL_OR_KEYWORD)
        variadic = each.kind in (each.VAR_POSITIONAL, each.VAR_KEYWORD)
        found[name] = {"kind": each.kind.name.lower()} | ({"place": place} if by_place else {})
        found[name] |= {} if variadic else default(each.default, each.default is each.empty)
    return found


def keys(section):
    return {
        field.alias or name: default(
            field.get_default(call_default_factory=True), field.is_required()
        )
        for name, field in section.model_fields.items()
    }


def attributes(cls):
    """Those that Python or pydantic give every such class are left out."""
    names = {*dir(cls), *getattr(cls, "model_fields", ())}
    if dataclasses.is_dataclass(cls):
        names |= {field.name for field in dataclasses.fields(cls)}
    for base in (BaseModel, tuple, Exception):
        if issubclass(cls, base):
            names -= set(dir(base))
    return sorted(name for name in names if name == "_repr_html_" or not name.startswith("_"))


def arguments(name):
    """Each flag under each of its spellings, and each argument under its place."""
    command = typer.main.get_command(app)
    for word in name.split()[1:]:
        command = command.commands[word]
    found, place = {}, 0
    for each in command.params:
        facts = default(each.default, each.required)
        facts["values"] = 0 if getattr(each, "is_flag", False) else each.nargs
        facts["repeats"] = bool(each.multiple)
        if each.param_type_name == "argument":
            found[f"argument {(place := place + 1)}"] = facts
        else:
            found |= dict.fromkeys([*each.opts, *each.secondary_opts], facts)
    return found


def returned(fixture, attribute):
    point = gpu_fold.load(ROOT / "tests" / "data" / "format-1" / fixture).points[0]
    value = getattr(point, attribute)
    return value[0] if attribute == "warnings" else value


def effect(study, **sampler):
    """A point's method, and all that its samples and their analysis depend on."""
    (point,) = expand(read_document(study | {"sampler": study["sampler"] | sampler}))
    point = point.without_pilot() if point.course.pilot else point
    passed_on = [getattr(point.job, key, None) for key in ("working_temperature", "cycle_seconds")]
    return point.sampler, json.dumps([point.job.settings, point.job.steps, passed_on])


def assert_kept(now, then):
    """What was required may have gained a default."""
    for name, was in then.items():
        if was.get("required"):
            assert now[name].get("kind") == was.get("kind"), name
        else:
            assert now[name] == was, name
    assert [name for name in now if name not in then and now[name].get("required")] == []


def test_public_names_stay():
    assert set(RELEASED["all"]) - set(gpu_fold.__all__) == set()
    assert [name for name in [*RELEASED["all"], "__version__"] if not hasattr(gpu_fold, name)] == []


@pytest.mark.parametrize("name", RELEASED["functions"])
def test_functions_and_methods_keep_their_parameters(name):
    function = gpu_fold
    for part in name.split("."):
        function = getattr(function, part)
    assert_kept(parameters(function), RELEASED["functions"][name])


@pytest.mark.parametrize("name", RELEASED["classes"])
def test_classes_keep_their_attributes(name):
    cls, then = getattr(gpu_fold, name), RELEASED["classes"][name]
    assert set(then["attributes"]) - set(attributes(cls)) == set()
    assert set(then["bases"]) - {base.__name__ for base in cls.__mro__} == set()


@pytest.mark.parametrize("name", RELEASED["returned"])
def test_what_results_return_keeps_its_attributes(name):
    value = returned(*name.split())
    assert [each for each in RELEASED["returned"][name] if not hasattr(value, each)] == []


def test_estimates_and_warnings_unpack_in_order():
    estimate, caveat = gpu_fold.Estimate(value=1, error=2), returned("ladder", "warnings")
    assert tuple(estimate) == (1, 2)
    assert tuple(caveat) == (caveat.code, caveat.message)
    assert str(tuple(gpu_fold.Estimate())) == "(nan, nan)"


@pytest.mark.parametrize("name", RELEASED["commands"])
def test_commands_keep_their_arguments_and_flags(name):
    assert_kept(arguments(name), RELEASED["commands"][name])


@pytest.mark.parametrize("name", RELEASED["sections"])
def test_sections_keep_their_keys_and_defaults(name):
    assert_kept(keys(getattr(gpu_fold, name)), RELEASED["sections"][name])


@pytest.mark.parametrize("method", RELEASED["methods"])
def test_methods_keep_the_keys_that_have_an_effect(method):
    study, values = RELEASED["methods"][method]["study"], RELEASED["methods"][method]["keys"]
    if study["model"]["kind"] == "peptide":
        require(find_spec("openmm") and find_spec("mdtraj"), "OpenMM and MDTraj")
    usual = effect(study)
    assert usual[0] == method
    assert [key for key, value in values.items() if effect(study, **{key: value}) == usual] == []
