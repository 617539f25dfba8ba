"""Files as people save them."""

import contextlib

import pytest
from hypothesis import given
from hypothesis import strategies as st

from gpu_fold import InputError
from gpu_fold.io.chains import parse_native, parse_sequence
from gpu_fold.io.matrices import parse_matrix
from gpu_fold.io.text import read_text
from gpu_fold.models.matrix import AMINO_ACIDS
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


@pytest.mark.parametrize(
    "text",
    ["PPPHHP", "P3H2P", "p3 h2 p", "(P)3((H))2P*", "P(P)2(H2P)1", ">name H\nPPP\n\nHHP # note\n"],
)
def test_sequences_in_any_layout(text):
    assert parse_sequence(text) == "PPPHHP"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("HPAH", "character 3 is 'A'"),
        ("3H", "character 1 is '3'"),
        ("MKHPL", 'Amino acids need kind = "matrix"'),
        ("(HP2", "a bracket has no partner"),
        ("((H9)99)99", "longer than the limit"),
        ("H999999999999", "longer than the limit"),
        (">a\nHP\n>b\nPH", "several sequences"),
    ],
)
def test_a_broken_sequence_names_its_cause(text, message):
    with pytest.raises(InputError, match=message):
        parse_sequence(text)


@pytest.mark.parametrize(
    "text",
    [
        "H P N\nH -2.3 -1 0\nP -1 0 0.5\nN 0 0.5 1\n",
        "# mine\nContact energies\n,h,p,n\nn,0,.5,1\nh,-2.3,-1,0\np,-1,0,5e-1\n,,,\n",
        "res;H;P;N\nH;-2,3;;\nP;-1;0;\nN;0;0,5;1\n",
        "\tHIS\tPRO\tASN\nHis\t-2.3\t-1\t0\nPro\t\t0\t0.5\nAsn\t\t\t1\n",
        "Table 3 of 1996\nH,P,N,name\n-2.3,-1,0,H\n-1,0,0.5,P\n0,0.5,1,N\n",
        "H P N\n-2.3000000000000003 -1 0\n-1 0 0.5\n0 0.5 1\n",
    ],
)
def test_matrices_in_any_layout(text):
    matrix = parse_matrix(text)
    assert matrix.letters == "HPN"
    assert [[str(e) for e in row] for row in matrix.energy] == [
        ["-23/10", "-1", "0"],
        ["-1", "0", "1/2"],
        ["0", "1/2", "1"],
    ]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("H P\n", "rows of numbers below"),
        ("-1 0\n0 0\n", "needs a line that names"),
        ("H P N\nP -1 0 1\nN 0 1 1\n", "3 columns, but 2 rows"),
        ("H P N\nH -1 0 1\nP 0 1 1\n", "3 columns, but 2 rows"),
        ("H H\n-1 0\n0 0\n", "two columns are named H"),
        ("H P\nH -1 0\nX 0 0\n", "line 3 is for a letter that has no column"),
        ("H P\nH -1 0\nP 1 0\n", "P-H and H-P differ"),
        ("H P\nH -1 0\nP 0 O\n", "line 3 has 'o' where a number should be"),
        ("H P N\nH -1 0 0\nP 0 0\nN 0 0 0\n", "line 3 has 2 numbers where 3 should be"),
    ],
)
def test_a_broken_matrix_names_its_cause(text, message):
    with pytest.raises(InputError, match=message):
        parse_matrix(text)


@pytest.mark.parametrize(
    "text", ["AGKV", "ALA GLY LYS VAL", "Ala-Gly-Lys-Val", ">x\nala,gly\nlys,val"]
)
def test_amino_acids_by_letter_or_by_name(text):
    assert parse_sequence(text, AMINO_ACIDS) == "AGKV"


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


@given(st.text('HPRULDFB0123456789 \t\n,;.-e#>()"', max_size=60))
def test_any_text_is_read_or_cleanly_refused(text):
    with contextlib.suppress(InputError):
        assert set(parse_native(text)) <= set("RLUDFB")
    with contextlib.suppress(InputError):
        assert set(parse_sequence(text)) <= set("HP")
    with contextlib.suppress(InputError):
        assert parse_matrix(text).letters.isalpha()
