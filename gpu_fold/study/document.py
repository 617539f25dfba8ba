"""A study as plain nested data, from wherever it came, with the user's overrides."""

import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from numbers import Real
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from gpu_fold.errors import InputError, suggest
from gpu_fold.keys.fields import MAX_RANGE_COUNT, KeyedError, Section
from gpu_fold.readers.study_text import joined_keys, key_lines, parse_study
from gpu_fold.readers.text import read_text
from gpu_fold.results import Displayed
from gpu_fold.storage.format import CHECKPOINTS
from gpu_fold.study.axes import names_a_file, with_entries, without_keys
from gpu_fold.study.builtin import example_names, example_text
from gpu_fold.study.schema import Study

StudySource: TypeAlias = str | os.PathLike[str] | Mapping[str, Any] | Study


@dataclass(frozen=True)
class Document:
    """Paths in `content` are relative to `folder`. Its sweep has dotted keys, and is read in."""

    name: str
    folder: Path
    content: dict[str, Any]
    lines: Mapping[str, int] = field(default_factory=dict)
    built_in: bool = False

    @property
    def default_output(self) -> Path:
        return Path("results", self.name)

    def line_of(self, key: str) -> int | None:
        """In its file, of the key or of the nearest table around it."""
        parts = key.split(".")
        keys = f"sweep.{key}", *(".".join(parts[:n]) for n in range(len(parts), 1, -1)), key
        return next((self.lines[each] for each in keys if each in self.lines), None)


def _plain(value: Any) -> Any:
    """A copy made of what JSON can store."""
    if isinstance(value, Section):
        unset = {*value._usual_defaults} - value.model_fields_set
        return {k: _plain(part) for k, part in value if part is not None and k not in unset}
    if isinstance(value, Displayed) and hasattr(value, "_in_study"):  # such as a conformation
        return value._in_study()
    if isinstance(value, Mapping):
        return {str(key): _plain(part) for key, part in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, range) and value[MAX_RANGE_COUNT:]:
        raise InputError(f"{value} has over {MAX_RANGE_COUNT:,} values, which is the limit.")
    if isinstance(value, list | tuple | range):
        return [_plain(part) for part in value]
    if value is None or isinstance(value, int | str):
        return value
    return float(value) if isinstance(value, Real) else str(value)


def _dotted(table: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """TOML reads an unquoted `a.b = [...]` as nested tables. Ranges and files stay whole."""
    for key, value in table.items():
        nested = isinstance(value, Mapping) and not names_a_file(value)
        if nested and any(isinstance(part, Mapping | list) for part in value.values()):
            yield from _dotted(value, f"{prefix}{key}.")
        else:
            yield ", ".join(joined_keys(prefix + key)), value


def _with_read_sweep(content: dict[str, Any], folder: Path) -> dict[str, Any]:
    sweep = content.get("sweep") or {}
    if not isinstance(sweep, Mapping):
        raise KeyedError("sweep", "should be a table of keys and their lists of values.")
    return {**content, "sweep": with_entries(dict(_dotted(sweep)), folder)}


def read_document(source: StudySource) -> Document:
    if isinstance(source, Mapping | Study):
        return Document("study", Path(), _with_read_sweep(_plain(source), Path()))
    path = Path(os.path.expanduser(source))
    if os.path.exists(path) and not (path.is_dir() and str(source) in example_names()):
        name, folder, text = path.stem, path.parent, read_text(path)
        lines, built_in = key_lines(text), False
    elif str(source) in example_names():
        name, folder, text = str(source), Path(), example_text(str(source))
        lines, built_in = {}, True
    else:
        hint = "" if path.suffix else f" {suggest(path.name, example_names())}"
        raise InputError(f"there is no study file or built-in study {str(source)!r}.{hint}")
    content = _with_read_sweep(_plain(parse_study(text, str(source))), folder)
    return Document(name, folder, content, lines, built_in)


def read_for_folder(source: StudySource, output: Path | None) -> Document:
    """The study, for a run into `output` or else into its default folder.

    Some built-in studies once named the sampler that they now leave open. A folder that was begun
    with such a sampler goes on with it.
    """
    document = read_document(source)
    folder = (output or document.default_output) / CHECKPOINTS
    asked = document.content.get("sampler", {}) if document.built_in else {}
    if "precision" in asked and "kind" not in asked and folder.is_dir():
        from gpu_fold.storage.checkpoints import newest_record  # h5py would delay any refusal

        with suppress(OSError):  # the run reports that
            begun = (newest_record(folder) or {}).get("study", {})
            if "kind" in (sampler := begun.get("sampler", {})) and "precision" not in sampler:
                kept = {key: begun[key] for key in ("sampler", "repeats") if key in begun}
                return replace(document, content=document.content | kept)
    return document


def with_value(table: Mapping[str, Any], key: str, value: Any) -> dict[str, Any]:
    """A copy with one dotted key set."""
    head, dot, rest = key.partition(".")
    if not dot:
        return {**table, head: value}
    inner = table.get(head) or {}
    if not isinstance(inner, Mapping):
        raise KeyedError(head, f"this is a value, so it has no key {rest!r}.")
    return {**table, head: with_value(inner, rest, value)}


def _with_axis(content: dict[str, Any], key: str, values: Any) -> dict[str, Any]:
    """An axis that is replaced keeps its place. Any other loses the keys that this one takes."""
    if key.endswith(".file"):
        key, values = key.removesuffix(".file"), {"file": values}
    taken = joined_keys(key)
    sweep, key = content["sweep"], ", ".join(taken)
    others = sweep if key in sweep else without_keys(sweep, taken.__contains__)
    return {**content, "sweep": {**others, key: values}}


def _with_fixed_key(content: dict[str, Any], key: str, value: Any) -> dict[str, Any]:
    swept = (each for joined in content["sweep"] for each in joined_keys(joined))
    if whole := next((name for name in swept if key.startswith(f"{name}.")), None):
        raise KeyedError(key, f"this cannot be set, since the sweep replaces all {whole}.")
    sweep = without_keys(content["sweep"], lambda name: f"{name}.".startswith(f"{key}."))
    return with_value({**content, "sweep": sweep}, key, value)


def override(document: Document, settings: Sequence[str]) -> Document:
    """Apply each KEY=VALUE. The value is TOML, or else plain text. A key so set is not swept."""
    content, lines = document.content, document.lines
    for setting in settings:
        key, equals, text = (part.strip() for part in setting.partition("="))
        if not (key and equals):
            raise InputError(f"--set takes KEY=VALUE, not {setting!r}.")
        try:
            value = _plain(parse_study(f"value = {text}", f"the value of {key}")["value"])
        except InputError:
            if text.startswith(("[", "{")):
                raise
            value = text
        key = key.replace('"', "").replace("'", "").lower()
        lines = {
            k: n
            for k, n in lines.items()
            if not f"{k.removeprefix('sweep.')}.".startswith(f"{key.removeprefix('sweep.')}.")
        }
        if key.startswith("sweep."):
            content = _with_axis(content, key.removeprefix("sweep."), value)
        else:
            content = _with_fixed_key(content, key, value)
        content = _with_read_sweep(content, document.folder)
    return replace(document, content=content, lines=lines)
