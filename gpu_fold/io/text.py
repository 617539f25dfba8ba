"""The one place where a user's file becomes text, however it was saved."""

import codecs
import re
from pathlib import Path
from typing import TypeAlias

from gpu_fold.errors import InputError

# A line of a file, with its number.
Line: TypeAlias = tuple[int, str]

MAX_FILE_BYTES = 4 << 20

# UTF-32 comes first, since its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
# What word processors and web pages put in place of plain characters.
_LOOKALIKES = str.maketrans(
    dict.fromkeys("\ufeff\u200b\x1a", "")
    | dict.fromkeys("\u00a0\u2009\u202f", " ")
    | {"\u2212": "-", "\u2044": "/"}
)
_SPREADSHEET_ERROR = re.compile(r"#(N/A|(DIV/0|NULL|NUM|REF|VALUE)!|NAME\?)")


def _decode(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return data.decode(encoding)
    if b"\0" in data[:2]:
        return data.decode("utf-16-be" if data[0] == 0 else "utf-16-le")
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError:  # a legacy code page: all that we interpret is ASCII in any of them
        return data.decode("cp1252", errors="replace")


def read_text(path: Path) -> str:
    try:
        with path.open("rb") as file:
            data = file.read(MAX_FILE_BYTES + 1)
        if len(data) > MAX_FILE_BYTES:
            raise InputError(
                f"{path} is larger than {MAX_FILE_BYTES >> 20} MiB, which no input needs."
            )
        text = _decode(data)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}.") from error
    except UnicodeDecodeError:
        text = "\0"
    if "\0" in text:
        raise InputError(f"{path} is not a text file. Save it as plain text.")
    text = re.sub(r"\r+\n?", "\n", text).translate(_LOOKALIKES)
    return re.sub(r"(?m)^```\w*+ *+$", "", text)  # copied with Markdown's fences


def content_lines(text: str) -> list[Line]:
    """The numbered lines that hold something, without `#` comments."""
    if error := _SPREADSHEET_ERROR.search(text):  # it would pass for a comment, and lose its row
        number = text.count("\n", 0, error.start()) + 1
        raise InputError(f"line {number} holds the spreadsheet error {error[0]}")
    lines = enumerate((line.partition("#")[0].strip() for line in text.split("\n")), start=1)
    kept = [(number, line.replace("\u2013", "-")) for number, line in lines if line.strip(',;" \t')]
    return kept[1:] if kept and re.fullmatch(r'"?sep=.?"?', kept[0][1]) else kept  # Excel's hint
