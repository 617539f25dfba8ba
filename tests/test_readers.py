"""Files as people save them."""

import contextlib

import pytest
from hypothesis import given
from hypothesis import strategies as st

from gpu_fold import InputError
from gpu_fold.io.chains import parse_native, parse_sequence
from gpu_fold.io.text import read_text
from tests.exact import coordinates_of
from tests.support import GO12


def rows(template, scale=1):
    beads = enumerate((coordinates_of(GO12) - 1) * scale, start=1)
    return "".join(template.format(x=x, y=y, z=z, n=n) + "\n" for n, (x, y, z) in beads)


@pytest.mark.parametrize(
    "text",
    [
        GO12,
        "# a comment\n> a title\nrulfd\n\n r u f\nLDR\n",
        rows("{x} {y} {z}"),
        "x,y,z\n" + rows("{x},{y},{z}") + ",,\n",
        rows("{x}, {y}, {z}"),
        "Z,bead,Y,X\n" + rows("{z},{n},{y},{x}"),
        rows("({x}, {y}, {z})"),
        'My 12-mer, 2026\n\n"bead";"x";"y";"z"\n' + rows('"{n}";"{x}";"{y}";"{z}"'),
        rows("{x:.1f};{y:.1f};{z:.1f}", 3.8).replace(".", ","),
        rows("{x:.1f}\t{y:.1f}\t{z:.1f}", 3.8).replace(".", ","),
        rows("{x:.6e} {y:.6e} {z:.6e} H"),
        "12\n\n" + rows("C {x:.3f} {y:.3f} {z:.3f}", 3.8),
        "12\nframe 1 2 3\n" + rows("CA {x} {y} {z}"),
    ],
)
def test_natives_in_any_layout(text):
    assert parse_native(text) == GO12


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("RULXDR", "step 4 is 'X'"),
        ("# nothing\n", "no steps or coordinates"),
        ("#REF!,0,0\n" + rows("{x},{y},{z}"), "line 1 holds the spreadsheet error #REF!"),
        ("nan nan nan\n" + rows("{x} {y} {z}"), "line 1 has 0 numbers"),
        ("(1),0,0\n0,0,0\n0,1,0\n(1),1,0\n", "line 1 has 2 numbers"),
        ("0 0 0\n1 0 0\n1 1\n0 1 0\n", "line 3 has 2 numbers"),
        ("0 0 O\n1 0 0\n1 1 0\n0 1 0\n0 1 1\n", "line 1 has 2 numbers"),
        ("0 0 0\n1 0 0\n\n2 1 0\n2 2 0\n", "lines 2 and 4 are not lattice neighbours"),
        ("0 0 0\n0 0 0\n0 0 0\n0 0 0\n", "lines 1 and 2 are not lattice neighbours"),
        ("13\n\n" + rows("C {x} {y} {z}"), "announces 13 beads, but 12 follow"),
        (rows("{x} {y} {z} 1"), "the first must count the beads"),
        ("0 0 0\n1 0 0\n", "4 to 1,000 beads, not 2"),
    ],
)
def test_a_broken_native_names_its_cause(text, message):
    with pytest.raises(InputError, match=message):
        parse_native(text)


@pytest.mark.parametrize("text", ["PPPHHP", "P3H2P", "p3 h2 p", ">name H\nPPP\n\nHHP # note\n"])
def test_sequences_in_any_layout(text):
    assert parse_sequence(text) == "PPPHHP"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("HPAH", "character 3 is 'A'"),
        ("3H", "character 1 is '3'"),
        ("H999999999999", "longer than the limit"),
        (">a\nHP\n>b\nPH", "several sequences"),
    ],
)
def test_a_broken_sequence_names_its_cause(text, message):
    with pytest.raises(InputError, match=message):
        parse_sequence(text)


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_any_encoding_and_line_end(tmp_path, encoding, newline):
    text = "# café\nRUL\n"
    (tmp_path / "file").write_bytes(text.replace("\n", newline).encode(encoding))
    assert read_text(tmp_path / "file") == text


def test_a_binary_file_is_refused(tmp_path):
    (tmp_path / "book.xlsx").write_bytes(b"PK\x03\x04\x14\0\0\0")
    with pytest.raises(InputError, match="not a text file"):
        read_text(tmp_path / "book.xlsx")


@given(st.text('HPRULDFB0123456789 \t\n,;.-e#>"', max_size=60))
def test_any_text_is_read_or_cleanly_refused(text):
    with contextlib.suppress(InputError):
        assert set(parse_native(text)) <= set("RLUDFB")
    with contextlib.suppress(InputError):
        assert set(parse_sequence(text)) <= set("HP")
