"""The top level of a study."""

from collections.abc import Mapping
from typing import Any

from pydantic import Field, SerializeAsAny, ValidationInfo, field_validator

from gpu_fold.errors import InputError, suggest
from gpu_fold.keys.automatic import Automatic
from gpu_fold.keys.fields import KeyedError, Section, Whole, kind_of
from gpu_fold.study.registry import family_of_model, sections


def _names_no_kind(section: Mapping[str, Any]) -> bool:
    return str(section.get("kind", "auto")).strip().lower() == "auto"


def _automatic(section: Mapping[str, Any], kinds: Mapping[str, type[Section]]) -> Automatic:
    for key in (key for key in section if key not in Automatic.model_fields):
        if owners := [kind for kind, each in kinds.items() if key in each.model_fields]:
            cause = f"this key is required with `{key}`. Choose from: {', '.join(owners)}."
            raise KeyedError("kind", cause)
    return Automatic.model_validate({**section, "kind": "auto"})


def _require_precision(sampler: type[Section]) -> None:
    if "precision" not in sampler.model_fields:
        cause = f"{kind_of(sampler)} cannot run to a precision. Leave this key out."
        raise KeyedError("precision", cause)


class Study(Section):
    """A whole study, as in a study file.

    Without an `environment` the chain is in bulk, and without a `sampler`, or without its kind,
    the product chooses one. `sweep` maps dotted keys to lists of values, or to
    {"file": path}, and every combination is a point. Keys that are joined by commas vary
    together. Each point runs `repeats` independent times.
    """

    seed: Whole = Field(default=1, ge=0, lt=2**64)
    repeats: Whole = Field(default=8, ge=1, le=1_000_000)
    model: SerializeAsAny[Section]
    environment: SerializeAsAny[Section] | None = None
    sampler: SerializeAsAny[Section] | None = None
    sweep: Mapping[str, Any] = {}

    @field_validator("model", "environment", "sampler", mode="before")
    @classmethod
    def _choose_kind(cls, section: Any, info: ValidationInfo) -> Any:
        kinds = sections(str(info.field_name))
        if info.field_name == "environment" and section == {}:  # bulk, in a sweep
            return None
        if section is None or isinstance(section, (Automatic, *kinds.values())):
            return section
        if not isinstance(section, Mapping):
            raise InputError(f"should be a table with a kind, not {section!r:.60}.")
        if info.field_name == "sampler" and _names_no_kind(section):
            return _automatic(section, kinds)
        if "kind" not in section:
            raise KeyedError("kind", f"this key is required. {suggest('', kinds)}")
        kind = str(section["kind"]).strip().lower()
        if (info.field_name, kind) == ("environment", "bulk"):
            raise KeyedError("kind", "for bulk, leave the environment out, or in a sweep give {}.")
        if kind not in kinds:
            raise KeyedError("kind", f"{kind!r:.60} is not known. {suggest(kind, kinds)}")
        if "precision" in section and info.field_name == "sampler":
            _require_precision(kinds[kind])
        if model := info.data.get("model"):  # a shared section has other families' keys too
            taken = family_of_model(model).keys_taken(kinds[kind])
            for key in map(str, section):
                if taken and key not in kinds[kind].model_fields:
                    raise KeyedError(key, f"unknown key. {suggest(key, ['kind', *taken])}")
        return kinds[kind].model_validate({**section, "kind": kind})
