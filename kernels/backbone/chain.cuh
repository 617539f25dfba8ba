// A backbone, and its atoms from its torsions. The family's model/chain.py gives the geometry.
#pragma once
#include "backbone/arguments.cuh"
#include "shared/vectors.cuh"

// `pair` has the energy of residues i <= j in row j (j + 1) / 2 + i, and `trial` a new one.
struct TorsionChain {
  Column<const short> kind;
  Column<short> torsion;
  unsigned stream[4];
  Column<float> place, pair, trial;
};

struct Axes {
  Vector x, y, z;
};

DEVICE Vector atom(const TorsionChain& chain, int residue, int name) { return vector_at(chain.place, ATOMS * residue + name); }

DEVICE void put_atom(const TorsionChain& chain, int residue, int name, Vector at) {
  put_vector(chain.place, ATOMS * residue + name, at);
}

// The cosine comes from a series, since no two libraries agree in the last bit.
DEVICE float cosine(const Force& force, int angle) {
  float u = float(QUARTER_TURN - abs(int(short(angle)))) * (1.0f / QUARTER_TURN);
  float total = force.sine[0];
  for (int term = 1; term < SINE_TERMS; term++) total = fmaf(total, u * u, force.sine[term]);
  return total * u;
}

DEVICE Axes turned(const Force& force, const Axes& axes, int torsion) {
  float cos = cosine(force, torsion), sin = cosine(force, torsion - QUARTER_TURN);
  Vector y = shifted(shifted({}, cos, axes.y), sin, axes.z);
  return {axes.x, y, shifted(shifted({}, cos, axes.z), 0 - sin, axes.y)};
}

DEVICE Vector located(const Force& force, Vector origin, const Axes& axes, int row) {
  Vector along = shifted(origin, force.geometry[3 * row], axes.x);
  along = shifted(along, force.geometry[3 * row + 1], axes.y);
  return shifted(along, force.geometry[3 * row + 2], axes.z);
}

DEVICE Axes bent(const Force& force, const Axes& axes, int row) {
  return {located(force, {}, axes, row), located(force, {}, axes, row + 1), located(force, {}, axes, row + 2)};
}

// The chain is built from its first residue, so rounding errors cannot add up over moves.
DEVICE void build_atoms(const TorsionChain& chain, const Force& force) {
  Vector origin = {};
  Axes axes = {{1, 0, 0}, {0, 1, 0}, {0, 0, 1}};
  for (int residue = 0; residue < force.residues; residue++) {
    put_atom(chain, residue, AMIDE_N, origin);
    put_atom(chain, residue, AMIDE_H, located(force, origin, axes, AMIDE_H));
    axes = turned(force, axes, chain.torsion[2 * residue]);
    for (int name = ALPHA_C; name < CARBONYL_O; name++) put_atom(chain, residue, name, located(force, origin, axes, name));
    put_atom(chain, residue, SIDE, located(force, origin, axes, chain.kind[residue] == TURN_LETTER ? SECOND_H : SIDE));
    origin = atom(chain, residue, CARBONYL_C);
    axes = turned(force, bent(force, axes, BEND_AT_CA), chain.torsion[2 * residue + 1]);
    put_atom(chain, residue, CARBONYL_O, located(force, origin, axes, CARBONYL_O));
    origin = located(force, origin, axes, AMIDE_N);
    axes = bent(force, axes, BEND_AT_PEPTIDE);
  }
}
