"""Whether a model takes a study's environment and sampler, and every key that is set in them."""

from collections.abc import Sequence
from typing import Any

from gpu_fold.family import Family
from gpu_fold.keys.fields import KeyedError, kind_of


def _refuse_other_keys(
    model: Any, part: str, section: Any, accepted: Sequence[str], family: Family
) -> None:
    """A key counts as not set if it has its default, or is false where that is to leave it out."""
    for key, field in type(section).model_fields.items():
        value = getattr(section, key)
        unset = value == field.default or (value is False and field.default is None)
        if not (unset or key in accepted):
            cause = f"with the model {model.kind}, {section.kind} does not take this key."
            advice = family.advice.get(f"{part}.{key}", "Leave it out.")
            raise KeyedError(f"{part}.{key}", f"{cause} {advice} It takes: {', '.join(accepted)}.")


def check_environment(study: Any, family: Family) -> None:
    if study.environment is None:
        return
    taken = {kind_of(section): keys for section, keys in family.environments.items()}
    if (kind := study.environment.kind) not in taken:
        advice = f"Choose from: {', '.join(taken)}." if taken else "It is always in bulk."
        raise KeyedError(
            "environment.kind", f"the model {study.model.kind} takes no {kind}. {advice}"
        )
    _refuse_other_keys(study.model, "environment", study.environment, taken[kind], family)


def choose_method(model: Any, sampler: Any, family: Family, system: Any) -> str:
    """The name of the family's method that runs this sampler on this system."""
    fitting = {
        kind_of(method.section): name
        for name, method in family.methods.items()
        if isinstance(system, method.system)
    }
    if (kind := sampler.kind) not in fitting:
        cause = f"{kind} cannot sample this model. Choose from: {', '.join(fitting)}."
        raise KeyedError("sampler.kind", cause)
    method = family.methods[fitting[kind]]
    _refuse_other_keys(model, "sampler", sampler, method.accepts, family)
    if (start := getattr(sampler, "start", None)) not in (None, *method.starts):
        cause = f"the model {model.kind} has no start {start!r}."
        raise KeyedError("sampler.start", f"{cause} Choose from: {', '.join(method.starts)}.")
    return fitting[kind]
