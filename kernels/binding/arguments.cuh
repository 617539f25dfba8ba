// The arguments of the two kernels of binding. gpu_fold/families/binding/arguments.py gives their shapes and meanings.
#pragma once
#include "calpha/arguments.cuh"

#define CELL(F)                                                                            \
  F(int, particles) F(int, residues) F(int, receptor) F(float, box) F(float, inverse_box)  \
  F(const float*, radius) F(const float*, crowd_term)

#define REPLICAS(F)                                                                                  \
  F(int, chains) F(float*, position) F(const float*, strength) F(int*, energy) F(float*, kinetic)    \
  F(int*, lost) F(int*, depth) F(int*, history) F(int*, best_energy) F(float*, best_position)

#define INTERFACE(F)                                                                                 \
  F(int, pairs) F(int, facing) F(const int*, pair_beads) F(const float*, pair_length) F(int, bound)  \
  F(float, tether) F(const int*, anchors)

#define BODIES(F)                                                                                    \
  F(const int*, kind) F(const float*, pair_term) F(float, cutoff_squared) F(const float*, body)      \
  F(int, strides) F(const float*, stride) F(float*, pose) F(unsigned*, stream)

#define TURNS(F) F(int, first_round) F(int, stop_round) F(int, steps)

#define STRINGS(F)                                                                                   \
  F(const int*, span) F(float, stiffness) F(const float*, harmonic) F(const float*, link_term)       \
  F(const float*, core) F(float, skin) F(int, grid) F(int, most_pairs) F(float*, velocity)           \
  F(float*, force) F(unsigned*, stream)

struct Cell { CELL(MEMBER) };
struct Replicas { REPLICAS(MEMBER) };
struct Interface { INTERFACE(MEMBER) };
struct Bodies { BODIES(MEMBER) };
struct Strings { STRINGS(MEMBER) };
