"""The key `contacts`, in every layout, on and off the lattice."""

import numpy as np
import pytest

import gpu_fold
from gpu_fold.readers.contact_lists import parse_contacts
from gpu_fold.tools.contacts import contact_lines
from tests.conftest import reference_file
from tests.reference.enumeration import coordinates_of
from tests.support.structures import helix, pdb, saved
from tests.support.studies import GO12, bead_study, job_of, lattice_study

ATOMS = helix(first=101)
SERIALS = {(atom.number, atom.name): serial for serial, atom in enumerate(ATOMS, start=1)}
PAIRS = [(101, 105), (103, 107), (107, 111), (111, 115)]


def system_of(folder, contacts, text=None, model="clementi", **keys):
    contacts = saved(folder, contacts, "list") if isinstance(contacts, str) else contacts
    keys |= {"structure": saved(folder, text or pdb(ATOMS)), "contacts": contacts}
    return job_of(bead_study(model, keys=keys, steps=1)).system


def listed(template):
    return "".join(
        template.format(i=i, j=j, p=i - 100, q=j - 100, a=SERIALS[i, "CB"], b=SERIALS[j, "N"])
        + "\n"
        for i, j in PAIRS
    )


@pytest.mark.parametrize(
    ("contacts", "keys"),
    [
        (PAIRS, {}),
        (np.array(PAIRS)[::-1, ::-1], {}),
        (listed("{i} {j}") + listed("{j} {i}"), {}),
        ("i,j,distance (Å)\n" + listed("{i},{j},6.2"), {}),
        (",i,j\n" + "".join(f"{k},{i},{j}\n" for k, (i, j) in enumerate(PAIRS)), {}),
        ("distance;weight;res2;res1;kind\n" + listed("6,2;1;{j};{i};helix"), {}),
        ("# i j probability\n" + listed("{i:.18e} {j:.18e} 5e-01"), {}),
        (listed("{p} {q}"), {"contact_numbers": "positions"}),
        ("; SMOG\n" + listed("1 {i} 1 {j}"), {}),
        ("4 0\n" + listed("1 {p} 1 {q}"), {}),
        (listed("1 {a} 1 {b} 3.25"), {}),
    ],
)
def test_a_list_in_any_layout(contacts, keys, tmp_path):
    system = system_of(tmp_path, contacts, **keys)
    assert (system.contacts + 101).tolist() == [*map(list, PAIRS)]
    assert system.identity == system_of(tmp_path, PAIRS).identity


def test_what_the_command_prints_gives_the_default_model(tmp_path):
    path = saved(tmp_path, pdb(ATOMS))
    usual = job_of(bead_study("clementi", keys={"structure": path}, steps=1)).system
    assert (
        system_of(tmp_path, "\n".join(contact_lines(gpu_fold.contacts(path)))).identity
        == usual.identity
    )


def test_the_list_of_smogs_tutorial_gives_the_default_model():
    folder = reference_file("parameters/smog/ci2_tutorial")
    keys = {"structure": folder / "2ci2.adj.pdb"}
    own, usual = (
        job_of(bead_study("clementi", keys=keys | more, steps=1)).system
        for more in ({"contacts": folder / "2ci2.CA.contacts"}, {})
    )
    assert own.identity == usual.identity


def test_smog_counts_on_through_the_chains(tmp_path):
    both = pdb(helix("AAAAAAA", chain="B", shift=(0, 30, 0))) + "TER\n" + pdb(ATOMS)
    text = "1 1 1 5\n1 3 2 9\n" + "".join(f"2 {i - 93} 2 {j - 93}\n" for i, j in PAIRS)
    assert (system_of(tmp_path, text, both, chain="A").contacts + 101).tolist() == [
        *map(list, PAIRS)
    ]


def test_strengths_are_kept_and_make_another_model(tmp_path):
    system = system_of(tmp_path, "107 111 0.5\n105 101 2\n103 107")
    assert system.depths.tolist() == [2, 1, 0.5]
    for text in (
        "Within a distance of 6 A\n" + listed("{i} {j} 0.5"),
        "chain_i i chain_j j strength\n" + listed("1 {i} 1 {j} 0.5"),
    ):
        assert system_of(tmp_path, text).depths.tolist() == [0.5] * 4
    assert system.identity != system_of(tmp_path, PAIRS[:3]).identity


def test_residues_that_count_from_1_are_no_index():
    rows = parse_contacts("i j\n1 5 2\n2 6 3")
    assert [(row.ends, row.strength) for row in rows] == [(("1", "5"), 2), (("2", "6"), 3)]


def test_contacts_outside_the_chosen_residues_are_left_out_with_a_warning(tmp_path):
    keys = {"structure": saved(tmp_path, pdb(ATOMS)), "contacts": PAIRS, "residues": [103, 112]}
    with pytest.warns(RuntimeWarning, match="2 are left out"):
        gpu_fold.run(bead_study("clementi", keys=keys, steps=1, runs=1))


@pytest.mark.parametrize(
    ("contacts", "keys", "message"),
    [
        ("1 5\n", {}, "line 1 has 1, which is none of .* 101 to 115"),
        ("101 105 -1\n", {}, "the strength -1"),
        ("101 105 1\n105 101 2\n", {}, "line 2 gives a contact a second strength"),
        ("101 105\n1 103 1 107\n", {}, "different layouts"),
        ("101 105 0 8 0.7\n", {}, "line 1 is no contact"),
        ("1 900 1 905\n", {}, "do not give residues that touch"),
        (listed("{i} {j} 6.38"), {}, "native distances"),
        (
            "1 5 1 9\n1 6 1 10\n",
            {"text": pdb(helix(first=3))},
            'could be "residues" or "positions"',
        ),
        ([], {}, "list of pairs"),
        (PAIRS, {"contact_cutoff": 8}, "either these"),
        ("101 105 2", {"model": "elastic-folder"}, "take no strengths"),
    ],
)
def test_a_bad_list_names_its_cause(contacts, keys, message, tmp_path):
    with pytest.raises(gpu_fold.InputError, match=message):
        system_of(tmp_path, contacts, **keys)


def lattice(native, **keys):
    model = {"kind": "go", "native": native, "dimension": 2, **keys}
    return lattice_study(model, None, "exact", temperatures=[0.7])


def test_on_a_lattice_only_the_listed_contacts_attract():
    def walks(path):
        if len(path) == 9:
            yield path
        for step in (1, -1, 1j, -1j) * (len(path) < 9):
            yield from () if path[-1] + step in path else walks([*path, path[-1] + step])

    chosen = [(1, 6), (4, 9)]
    native = coordinates_of("RRULLURR")
    assert all(abs(native[i - 1] - native[j - 1]).sum() == 1 for i, j in chosen)
    made = np.array([sum(abs(w[i - 1] - w[j - 1]) == 1 for i, j in chosen) for w in walks([0])])
    table = gpu_fold.run(lattice("RRULLURR", contacts=chosen)).table("thermodynamics")
    assert table["energy"] == pytest.approx(-np.average(made, weights=np.exp(made / 0.7)))


@pytest.mark.parametrize(
    ("contacts", "message"),
    [([[1, 3]], "no contact of the native"), ([[1, 4, 2], [1, 4, 3]], "with another strength")],
)
def test_a_bad_list_on_a_lattice_names_its_cause(contacts, message):
    with pytest.raises(gpu_fold.InputError, match=message):
        gpu_fold.run(lattice(GO12, contacts=contacts, dimension=3))
