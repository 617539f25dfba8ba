"""Files as people save them."""

import pytest

from gpu_fold import InputError
from gpu_fold.families.lattice.readers.matrices import parse_matrix
from gpu_fold.families.lattice.readers.natives import parse_native, step_letters
from gpu_fold.readers.numbers import lone_number
from gpu_fold.readers.sequences import parse_protein, parse_sequence
from gpu_fold.readers.temperatures import parse_temperatures
from gpu_fold.readers.text import read_text
from gpu_fold.structure.contact_energies import miyazawa_jernigan
from gpu_fold.structure.residues import AMINO_ACIDS
from tests.conftest import reference_file
from tests.reference.enumeration import coordinates_of
from tests.support.studies import GO12, lattice_study, point_of


def rows(template, scale=1):
    beads = enumerate((coordinates_of(GO12) - 1) * scale, start=1)
    return "".join(template.format(x=x, y=y, z=z, n=n) + "\n" for n, (x, y, z) in beads)


@pytest.mark.parametrize(
    "text",
    [
        GO12,
        "# a comment\n> a title\nrulfd\n\n r u f\nLDR\n",
        f"Run 3 of 2026\n{GO12}",
        "steps\n" + "\n".join(GO12),
        "bead;step\n" + "".join(f'{n};"{step}"\n' for n, step in enumerate(GO12, start=1)),
        f"name,steps\nmine,{GO12.lower()}",
        "Run 3 of 2026\nx (Å)\ty (Å)\tz (Å)\n" + rows("{x}\t{y}\t{z}"),
        rows('"{x:.1f}";"{y:.1f}";"{z:.1f}"', 3.8).replace(".", ",").replace(";", ","),
        "sep=;\n" + rows("{x}/12;{y}/12;{z}/12"),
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
        "12\n" + rows("{x} {y} {z}"),
        "[1, 2, -1, 3, -2, 1, 2, 3, -1, -2, 1]",
        "fold\n" + "+1 +2 -1 +3 -2 +1 +2 +3 -1 -2 +1 0".replace(" ", "\n"),
        "moves = 1 2 -1 3 -2 1\n2 3 -1 -2 1",
    ],
)
def test_natives_in_any_layout(text):
    assert parse_native(text) == GO12


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("RULXDR", "step 4 is 'X'"),
        ("RULF\n\nDRUX", "on line 3, step 4 is 'X'"),
        ("rulx\nDRU", "on line 1, step 4 is 'X'"),
        ("1 2 0 -1 4", "move 3 is 0"),
        ("RUL;DRU", "a semicolon parts several chains"),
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
        ("0 0 0\n1 0 0\n", "4 to 10,000 beads, not 2"),
    ],
)
def test_a_broken_native_names_its_cause(text, message):
    with pytest.raises(InputError, match=message):
        parse_native(text)


@pytest.mark.parametrize(
    "text",
    [
        *("PPPHHP", "P3H2P", "p3 h2 p", "(P)3((H))2P*", "P(P)2(H2P)1", "P 3\nH 2\nP 1", "P03H2P"),
        ">name H\n;a comment\nPPP\n\nHHP # note\n",
        "My 6-mer\nPPPHHP",
        "villin\nPPPHHP",
        "SEQUENCE\nP\nP\nP\nH\nH\nP",
        "sequence\nppphhp",
        "name,sequence,length\nmine,P3H2P,6",
        'name,sequence\n"villin, HEAD",P3H2P,,',
        "1 PPP\n4 HHP",
        "PPP  3\nHHP  6",
        "0,P\n1,P\n2,P\n3,H\n4,H\n5,P",
        "P\t1\nP\t2\nP\t3\nH\t4\nH\t5\nP\t6",
    ],
)
def test_sequences_in_any_layout(text):
    assert parse_protein(text) == ("PPPHHP", False)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("P3H2 | P3H2", "a bar parts several chains"),
        (">dimer\nMKVL,MKVL", "on line 2, a comma parts several chains"),
        ("ALA-GLY-LYS,ALA-GLY-LYS", "a comma parts several chains"),
        ("H,P,H;H,P,H", "a semicolon parts several chains"),
        ("chain,residue\nA,H\nA,P\nB,P\nB,H", "several chains"),
        ("wt MKLVA", "could be a name"),
        ("HPAH", "character 3 is 'A'.* setting hydrophobic"),
        ("HPHP\nHP?H", "on line 2, character 3 is '?'"),
        ("hpxh\nHPPH", "on line 1, character 3 is 'X'"),
        ("MKXVL\nAGW", "on line 1, character 3 is 'X'"),
        ("villin\nMLSDEDFK", "line 1 could be a title or part of the chain"),
        ("HPHP 4", "could be the length or a count"),
        ("3H", "character 1 is '3'"),
        (">gene\nACGTTGCA", "DNA"),
        ("(HP2", "a bracket has no partner"),
        ("((H9)99)99", "longer than the limit"),
        ("H999999999999", "longer than the limit"),
        ("H0000000099999", "longer than the limit"),
        ("name,sequence\nvillin,HEAD,HPHP", "line 2 has 3 cells where 2 should be"),
        (">a\nHP\n>b\nPH", "several sequences"),
        ("name,sequence\na,HPHP\nb,PHPH", "several chains"),
    ],
)
def test_a_broken_sequence_names_its_cause(text, message):
    with pytest.raises(InputError, match=message):
        parse_protein(text)


def test_only_h_and_p_are_amino_acids_only_when_that_is_said():
    assert parse_protein(">x\nHPPH") == ("HPPH", False)
    assert parse_protein(">x\nHPPH", amino_acids=True) == ("HPPH", True)
    assert parse_protein("MKHPL") == ("MKHPL", True)


def test_square_natives_need_no_z():
    for heading in ("", "x,y\n"):
        assert parse_native(f"{heading}0,0\n1,0\n1,1\n0,1") == "RUL"
    assert parse_native("n x y\n1 0 0\n2 1 0\n3 1 1\n4 0 1") == "RUL"


def test_other_step_letters_are_read_only_when_named():
    assert parse_native("FRUBLD", step_letters("LatPack")) == "RUFLDB"
    assert parse_native("enw", step_letters("E/W N/S")) == "RUL"
    assert parse_native("FRUBLD") == "FRUBLD"
    with pytest.raises(InputError, match="set step_letters"):
        parse_native("ENW")


@pytest.mark.parametrize(
    "text",
    [
        "0.5\n0.75\n1\n1.5\n",
        "0.5 0.75\n\n1 1.5",
        "0.5,0.75,1,1.5",
        "0,5\n0,75\n1\n1,5",
        "0,5;0,75;1;1,5",
        "0,5 0,75 1 1,5",
        "T = [1/2, 3/4, 1, 15e-1]",
        'My ladder of 4\n"T (eps/k)"\n"0,5"\n"0,75"\n1\n"1,5"\n;;\n',
        "0 0.5\n1 0.75\n2 1\n3 1.5",
        ",T,rate\n0,0.5,2\n1,0.75,3\n2,1,4\n3,1.5,5",
        "T;n\n0,5;1\n0,75;2\n1;3\n1,5;4\n3,75;Sum\n0,94;Average:",
        "Input\nVariable Value\nPdes 0.25\nTemperature range 0.5 - 1.5\n\n"
        "Temperature (K) μ (kJ/mol) s (kJ/mol) μ12 (kJ/mol) s12 (kJ/mol) P12\n"
        "1 0.50 -126445 282.19\n"
        + "".join(
            f"{n} {t} -125885 283.37 560.5 399.91 0.2500\n"
            for n, t in ((2, 0.75), (3, 1), (4, 1.5))
        )
        + "Also as a list.\n0.50, 0.75, 1.00, 1.50\nA journal 10 pp. 2073-2077 (2008)",
        "replica,T,beta\n7,0.5,2\n8,0.75,1.3\n9,1,1\n5,1.5,0.7",
        "Temperature\trate\n0,5\t0,1\n0,75\t0,2\n1\t0,3\n1,5\t0,4",
    ],
)
def test_temperatures_in_any_layout(text):
    assert parse_temperatures(text) == [0.5, 0.75, 1, 1.5]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1,5\n2,5\n3,5", "on line 1, 1,5 could be one number or two"),
        ("1,2", "could be one number or two"),
        ("0.5 2\n0.6 1.7", "one list or several columns"),
        ("1 1.5\n2 2.5", "one list or several columns"),
        ("beta\n2\n1", "line 1 announces inverse temperatures"),
        ("0.5\nO.6\n0.7", "line 2 has 'o.6' where a number should be"),
        ("O.5\n0.6", "line 1 has 'o.5' where a number should be"),
        ("nan\n0.6", "line 1 has 'nan'"),
        ("T,rate\n0.5,1\n0.6", "line 3 has 1 cells where 2 should be"),
        ("replica,T\n1,\n2,\n3,", "line 2 has 1 cells where 2 should be"),
        ("replica\n1\n2\n3", "line 1 names no column of temperatures"),
        ("inverse temperature\n1\n2", "line 1 announces inverse"),
        ("# beta\n1\n2", "line 1 announces inverse"),
        ("T (°C)\n25\n40", "announces degrees"),
        ("T\n", "there are no temperatures"),
    ],
)
def test_broken_temperatures_name_their_cause(text, message):
    with pytest.raises(InputError, match=message):
        parse_temperatures(text)


def test_a_lone_number_may_be_grouped_unless_that_could_be_a_decimal_comma():
    texts = "1e8", "100_000_000", "100,000,000", "100 000 000", "100.000.000", "1D8", "2e8 / 2"
    assert set(map(lone_number, texts)) == {1e8}
    assert [*map(lone_number, ("0,125", "1.250", "1/0", "1,2,3", "nan"))] == [
        0.125,
        1.25,
        *[None] * 3,
    ]
    with pytest.raises(InputError, match=r"could be 1250 or 1\.250"):
        lone_number("1,250")


@pytest.mark.parametrize(
    "text",
    [
        "H P N\nH -2.3 -1 0\nP -1 0 0.5\nN 0 0.5 1\n",
        "# mine\nContact energies\n,h,p,n\nn,0,.5,1\nh,-2.3,-1,0\np,-1,0,5e-1\n,,,\n",
        "res;H;P;N\nH;-2,3;;\nP;-1;0;\nN;0;0,5;1\n",
        "\tHIS\tPRO\tASN\nHis\t-2.3\t-1\t0\nPro\t\t0\t0.5\nAsn\t\t\t1\n",
        "Table 3 of 1996\nH,P,N,name\n-2.3,-1,0,H\n-1,0,0.5,P\n0,0.5,1,N\n",
        "H P N\n-23/10 \u20131 0\n-1 0 1/2\n0 1/2 1\n",
        "H P N\n-2.3000000000000003 -1 0\n-1 0 0.5\n0 0.5 1\n",
        "HPN\n-2.3 -1.0  0.0\n-1.0  0.0 +0.5\n 0.0 +0.5 +1.0\n",
        "H P N\n-2.3 0 0\n-1 0 0\n0 0.5 1\n",
        ",H,P,N\nH,-2.3,-1,0\nP,NA,0,0.5\nN,NA,NA,1\n",
        "H MADE000102\nD Made up in 2026\n  for a test\n* A comment\nM rows = HPN, cols = HPN\n"
        " -2.3 -1. 0.\n -1. 0. 0.5\n 0. 0.5 1.\n//\nA footer 1 2\n",
        "a,b,energy\nHIS,HIS,-2.3\nPRO,HIS,-1\nHIS,PRO,-1\nHIS,ASN,0\nPRO,PRO,0\nASN,PRO,0.5\nASN,ASN,1",
        ",a,b,e,from\n0,H,H,-2.3,us\n1,H,P,-1,us\n2,H,N,0,\n3,P,P,0,\n4,P,N,0.5,\n5,N,N,1,",
        "# H P N\n-2.3e+00 -1 0\n-1 0 0.5\n0 0.5 1\n",
        "a b count energy\nH H 9 -2.3\nH P 9 -1\nH N 9 0\nP P 9 0\nP N 9 0.5\nN N 9 1",
        "HH -2.3\nH-P -1\nHN 0\nPP 0\nPN 0.5\nNN 1",
        "e = {'HH':-2.3, 'HP':-1, 'HN': 0,\n'PP':0, 'PN':0.5, 'NN':1}",
        "## PIMMS\nANGLE_PENALTY H 0 0 0\nH H -2.3 0 # near\nH P -1\nH N 0\nP P 0\nP N 0.5\nN N 1\n"
        "H 0 0\nP 0 0\nN 0 0\n0 0 0\n",
        "H H -0.3\nH P 0\nH N 0\nP P 0\nP N -0.5\nN N -1\nH 0 1\nP 0 0\n0 N -1\n",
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
        ("H P\nH -1 2\nP 1 0\n", "on line 3, P-H and H-P differ"),
        ("H H -1\nH P 0\nP P 0\nH 0 1", "P has no energy in the solvent"),
        ("H H -1\nH P 0\n", "the pair P-P has no energy"),
        ("H H -1\nH P 0\nP H 1\nP P 0", "on line 3, P-H and H-P differ"),
        ("H H -1\nH P 0\nP P\n", "line 3 is not two letters and their energy"),
        ("HP\n3.7 9.9\n-1 0\n0 0\n", "2 columns, but 3 rows"),
        ("M rows = HP, cols = HP\n-1\n0 0\n//\n" * 2, "2 entries of AAindex"),
        ("H P\nH -1 0\nP 0 O\n", "line 3 has 'o' where a number should be"),
        ("H P N\nH -1 0 0\nP 0 0\nN 0 0 0\n", "line 3 has 2 numbers where 3 should be"),
    ],
)
def test_a_broken_matrix_names_its_cause(text, message):
    with pytest.raises(InputError, match=message):
        parse_matrix(text)


def test_a_letter_without_energies_is_no_letter_of_the_matrix():
    matrix = parse_matrix("M rows = AGK, cols = AGK\n-1\nNA NA\n0.5 NA 2\n//")
    assert (matrix.letters, matrix.energy) == ("AK", ((-1, 0.5), (0.5, 2)))


def test_the_built_in_matrix_of_1985_is_the_published_one():
    published = parse_matrix(reference_file("lattice/mj1985_table_vi.tsv").read_text())
    order = [published.letters.index(letter) for letter in AMINO_ACIDS]
    assert miyazawa_jernigan(1985).energy == tuple(
        tuple(published.energy[i][j] for j in order) for i in order
    )
    model = {"kind": "matrix", "matrix": "mj1985", "sequence": "CGGC"}
    assert point_of(lattice_study(model, None, "exact")).lowest_energy == -1.06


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
