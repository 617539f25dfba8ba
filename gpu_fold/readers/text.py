"""The one place where a user's file becomes text, however it was saved."""

import codecs
import gzip
import itertools
import re
import zlib
from pathlib import Path
from typing import TypeAlias

from gpu_fold.errors import InputError

# A line of a file, with its number.
Line: TypeAlias = tuple[int, str]

MAX_FILE_BYTES = 4 << 20

# The byte-order marks. UTF-32 comes first, since its little-endian mark begins with that of UTF-16.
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


def _read_bytes(path: Path, limit: int) -> bytes:
    with path.open("rb") as file:
        packed = file.peek(2).startswith(b"\x1f\x8b")
        stream = gzip.GzipFile(fileobj=file) if packed else file
        # The file is read in pieces, since one large read would first allocate the whole limit.
        pieces = iter(lambda: stream.read(1 << 20), b"")
        data = b"".join(itertools.islice(pieces, (limit >> 20) + 1))
    if len(data) > limit:
        raise InputError(f"{path} is larger than {limit >> 20} MiB, which no such input needs.")
    return data


def read_text(path: Path, limit: int = MAX_FILE_BYTES) -> str:
    try:
        text = _decode(_read_bytes(path, limit))
    except (gzip.BadGzipFile, EOFError, zlib.error) as error:
        raise InputError(f"{path} is compressed, but damaged or cut short.") from error
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}.") from error
    except UnicodeDecodeError:
        text = "\0"
    if "\0" in text:
        raise InputError(f"{path} is not a text file. Save it as plain text.")
    text = re.sub(r"\r+\n?", "\n", text).translate(_LOOKALIKES)
    return re.sub(r"(?m)^```\w*+ *+$", "", text)  # drop code fences copied from Markdown


def content_lines(text: str) -> list[Line]:
    """The numbered lines that hold something, without `#` comments."""
    # The # of a spreadsheet error would pass for a comment, and its row would be lost.
    if error := _SPREADSHEET_ERROR.search(text):
        number = text.count("\n", 0, error.start()) + 1
        raise InputError(f"line {number} holds the spreadsheet error {error[0]}")
    lines = enumerate((line.partition("#")[0].strip() for line in text.split("\n")), start=1)
    kept = [(number, line.replace("\u2013", "-")) for number, line in lines if line.strip(',;" \t')]
    # Excel may write a first line "sep=;" that names the separator.
    return kept[1:] if kept and re.fullmatch(r'"?sep=.?"?', kept[0][1]) else kept
