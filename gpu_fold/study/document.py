"""A study as plain nested data, from wherever it came, with the user's overrides."""

import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from numbers import Real
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from gpu_fold.errors import InputError, suggest
from gpu_fold.keys.fields import MAX_RANGE_COUNT, KeyedError, Section
from gpu_fold.readers.study_text import key_lines, parse_study
from gpu_fold.readers.text import read_text
from gpu_fold.study.builtin import example_names, example_text
from gpu_fold.study.schema import Study

StudySource: TypeAlias = str | os.PathLike[str] | Mapping[str, Any] | Study


@dataclass(frozen=True)
class Document:
    """Paths in `content` are relative to `folder`. Its sweep has dotted keys."""

    name: str
    folder: Path
    content: dict[str, Any]
    lines: Mapping[str, int] = field(default_factory=dict)

    def line_of(self, key: str) -> int | None:
        """In its file, of the key or of the nearest table around it."""
        parts = key.split(".")
        keys = f"sweep.{key}", *(".".join(parts[:n]) for n in range(len(parts), 1, -1)), key
        return next((self.lines[each] for each in keys if each in self.lines), None)


def _plain(value: Any) -> Any:
    """A copy made of what JSON can store."""
    if isinstance(value, Section):
        return {name: _plain(part) for name, part in value if part is not None}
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
    """TOML reads an unquoted `a.b = [...]` as nested tables. Ranges stay whole."""
    for key, value in table.items():
        if isinstance(value, Mapping) and any(
            isinstance(v, Mapping | list) for v in value.values()
        ):
            yield from _dotted(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value


def _with_dotted_sweep(content: dict[str, Any]) -> dict[str, Any]:
    sweep = content.get("sweep") or {}
    if not isinstance(sweep, Mapping):
        raise KeyedError("sweep", "should be a table of keys and their lists of values.")
    return {**content, "sweep": dict(_dotted(sweep))}


def read_document(source: StudySource) -> Document:
    if isinstance(source, Mapping | Study):
        return Document("study", Path(), _with_dotted_sweep(_plain(source)))
    path = Path(os.path.expanduser(source))
    if os.path.exists(path) and not (path.is_dir() and str(source) in example_names()):
        name, folder, text = path.stem, path.parent, read_text(path)
        lines = key_lines(text)
    elif str(source) in example_names():
        name, folder, text, lines = str(source), Path(), example_text(str(source)), {}
    else:
        hint = "" if path.suffix else f" {suggest(path.name, example_names())}"
        raise InputError(f"there is no study file or built-in study {str(source)!r}.{hint}")
    return Document(name, folder, _with_dotted_sweep(_plain(parse_study(text, str(source)))), lines)


def with_value(table: Mapping[str, Any], key: str, value: Any) -> dict[str, Any]:
    """A copy with one dotted key set."""
    head, dot, rest = key.partition(".")
    if not dot:
        return {**table, head: value}
    inner = table.get(head) or {}
    if not isinstance(inner, Mapping):
        raise KeyedError(head, f"this is a value, so it has no key {rest!r}.")
    return {**table, head: with_value(inner, rest, value)}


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
            content = {**content, "sweep": {**content["sweep"], key.removeprefix("sweep."): value}}
        else:
            swept = content["sweep"].items()
            if whole := next((name for name, _ in swept if key.startswith(f"{name}.")), None):
                raise KeyedError(key, f"this cannot be set, since the sweep replaces all {whole}.")
            sweep = {name: values for name, values in swept if not f"{name}.".startswith(f"{key}.")}
            content = with_value({**content, "sweep": sweep}, key, value)
        content = _with_dotted_sweep(content)
    return replace(document, content=content, lines=lines)
