"""The parser of study files: TOML, in which mistakes that can mean only one thing are corrected."""

import re
import tomllib
from collections.abc import Mapping
from typing import Any

from gpu_fold.errors import InputError

MAX_DEPTH = 12
# The keys that give a chain. A sweep over many of their values is a screen.
CHAIN_KEYS = ("model.sequence", "model.native")
# The parameter that holds a point's name. It labels the point, and is no setting.
NAME = "name"

_STRING = r'"""(?s:.*?)"""|\'\'\'(?s:.*?)\'\'\'|"(?:[^"\\\n]|\\.)*+"|\'[^\'\n]*+\''
# Quotation marks as word processors set them.
_DOUBLE, _SINGLE = "\u201c\u201d\u201e", "\u2018\u2019"
_CURLY = rf'[{_DOUBLE}][^{_DOUBLE}\n"]*+[{_DOUBLE}"]|[{_SINGLE}][^{_SINGLE}\n"]*+[{_SINGLE}]'
_TOKEN = re.compile(rf"(?P<text>{_STRING}|{_CURLY})|(?P<comment>#.*)")
_MARK = "\0"
_BARE = rf"[^\s,;=\[\]{{}}{_MARK}]++"
_TOML_NUMBER = r"[+-]?(0|[1-9](_?[0-9])*+)(\.[0-9](_?[0-9])*+)?([eE][+-]?[0-9]++)?|true|false"


def _masked(text: str) -> tuple[str, list[str]]:
    """The text without comments and with a placeholder for each string, and those strings.

    Lines keep their numbers.
    """
    strings: list[str] = []

    def mask(token: re.Match[str]) -> str:
        if not (string := token["text"]):
            return ""
        if string[0] not in "\"'":
            string = f'"{string[1:-1]}"'
        if re.fullmatch(r'"[^\'"]*+"', string) and re.search(r"\\(?!u[0-9a-fA-F]{4})", string):
            string = f"'{string[1:-1]}'".replace("\\\\", "\\")  # a Windows path
        strings.append(string)
        return _MARK

    return _TOKEN.sub(mask, text), strings


def _check_lists(masked: str, origin: str) -> None:
    """Refuse a list such as [0,5, 1,5]: TOML reads four numbers, which is seldom what was meant."""
    for found in re.finditer(r"\[[-0-9,\s]++\]", masked):
        groups = [group.rstrip(",") for group in found[0][1:-1].split()]
        if len(groups) > 1 and max(group.count(",") for group in groups) == 1:
            line = masked.count("\n", 0, found.start()) + 1
            pair = next(group for group in groups if "," in group)
            raise InputError(
                f"in {origin}, the list on line {line} could have decimal commas: {pair:.20} may "
                "be one number or two. Use decimal points, or a space after every comma."
            )


def _quoted(value: str) -> str:
    """Quote a bare value that is no TOML number or boolean, for its key's validator to read."""
    return value if re.fullmatch(_TOML_NUMBER, value) else f"'{value}'"


def _mend_list(found: re.Match[str]) -> str:
    inner = re.sub(r"(?<=[0-9]) / (?=[0-9])", "/", found[2])
    item = rf"[^\s;{_MARK}]++" if ";" in inner else _BARE
    mended = re.sub(rf"({item}|{_MARK})[ \t]*+[,;]?", lambda m: f"{_item(m[1])},", inner)
    return f"{found[1]}[{mended}]"


def _item(value: str) -> str:
    return value if value == _MARK else _quoted(value)


def _mend_table(found: re.Match[str]) -> str:
    """Put an inline table onto one line, as TOML requires, and quote its bare values."""
    value = rf"=\s*+(-?[0-9]++,[0-9]++(?![^\s,;}}])|{_BARE})"
    inner = re.sub(value, lambda m: f"= {_quoted(m[1])}", found[1]).replace(";", ",")
    return f"{{{' '.join(inner.split()).rstrip(',')}}}" + "\n" * found[0].count("\n")


def _mended(masked: str) -> str:
    masked = re.sub(r"(?m)^[,;\t ]++$|(?<![;\t ])[;\t ]++$", "", masked)
    title = re.match(rf"\s*+([^\n=\[{_MARK}]++)\n", masked)
    if title and not re.fullmatch(r"\w+(:.*| [-0-9.e]+)", title[1]):
        masked = masked.replace(title[1], "", 1)
    masked = re.sub(r"(=[ \t]*+)\[([^\[\]{}=]*+)\]", _mend_list, masked)
    masked = re.sub(r"\{([^{}]*+)\}", _mend_table, masked)
    alone = rf"(?m)^([^=\n\[{{]*+=[ \t]*+)([^\n=\[\]{{}}{_MARK}]++)$"
    return re.sub(alone, lambda m: m[1] + _quoted(m[2].strip()), masked)


def _lower_keys(value: Any, origin: str, depth: int = 0) -> Any:
    if depth > MAX_DEPTH:
        raise InputError(f"{origin} nests its tables or lists too deeply.")
    if isinstance(value, list):
        return [_lower_keys(part, origin, depth + 1) for part in value]
    if not isinstance(value, Mapping):
        return value
    table = {key.lower(): _lower_keys(part, origin, depth + 1) for key, part in value.items()}
    if len(table) < len(value):
        twice = next(key for key in value if key != key.lower() and key.lower() in table)
        raise InputError(f"{origin} has a key twice, in different cases, near {twice!r:.40}.")
    return table


def parse_study(text: str, origin: str) -> dict[str, Any]:
    masked, strings = _masked(text.replace(_MARK, ""))
    _check_lists(masked, origin)
    unmask = iter(strings)
    try:
        try:
            content = tomllib.loads(text)
        except tomllib.TOMLDecodeError:
            content = tomllib.loads(re.sub(_MARK, lambda _: next(unmask), _mended(masked)))
    except (ValueError, RecursionError) as error:
        # The corrections may have shifted the column, so the message gives only the line.
        cause = re.sub(r", column [0-9]+", "", str(error))
        raise InputError(f"{origin} is not valid TOML: {cause:.200}.") from None
    return dict(_lower_keys(content, origin))


def joined_keys(key: str) -> list[str]:
    """The dotted keys in a key of a sweep, which vary together if there are several."""
    return [part.strip() for part in key.split(",")]


def key_lines(text: str) -> dict[str, int]:
    """The number of the line on which each dotted key is set."""
    lines, table = dict[str, int](), ""
    for number, line in enumerate(text.lower().split("\n"), start=1):
        if heading := re.fullmatch(r"\s*+\[\s*+([\w.]++)\s*+\]\s*+(#.*)?", line):
            lines[heading[1]], table = number, f"{heading[1]}."
        elif key := re.match(r"\s*+[\"']?([\w.-]++)[\"']?\s*+=", line):
            lines.setdefault(table + key[1], number)
        elif key := re.match(r"\s*+[\"']([\w., -]++)[\"']\s*+=", line):
            parts = joined_keys(key[1])
            lines |= {table + each: number for each in (*parts, ", ".join(parts))}
    return lines
