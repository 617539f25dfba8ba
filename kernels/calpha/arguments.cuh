// The arguments of the Langevin kernel. gpu_fold/families/calpha/arguments.py gives their shapes and meanings.
#pragma once
#include "shared/arguments.cuh"

#define FIELD(F)                                                                                               \
  F(int, beads) F(int, elastic) F(float, spring) F(float, third) F(float, steepest) F(int, gap)                \
  F(float, twelfth) F(float, sixth) F(float, shift) F(float, reach_squared) F(float, listed_squared)           \
  F(float, slack_squared) F(float, broken_squared) F(const float*, native_length) F(const float*, native_turn) \
  F(const float*, native_twist) F(int, links) F(const int*, first_link) F(const int*, stop_link)               \
  F(const int*, link_partner) F(const float*, link_squared) F(const int*, partner)                             \
  F(const float*, bridge_length) F(int, walls) F(const float*, wall_axes) F(const int*, hydrophobic)

#define TRAJECTORIES(F)                                                                                        \
  F(int, chains) F(float*, position) F(float*, velocity) F(unsigned*, stream) F(const float*, bending)         \
  F(const float*, torsion) F(const float*, setting) F(const float*, heat) F(float*, force)                     \
  F(float*, bead_energy) F(int*, energy) F(int*, history) F(int*, best_energy) F(float*, best_position)

#define WATCH(F)                                                                                               \
  F(const float*, reference) F(const int*, known) F(float, formed_squared) F(int, corners) F(const int*, loop) \
  F(int, legs) F(const int*, leg_beads) F(const int*, piercings) F(int, folded) F(int, closed) F(int, dwell)   \
  F(int*, observed) F(int*, record) F(int, maps) F(const int*, map_axes) F(int*, landscape)

#define MOTION(F) F(int, first_round) F(int, stop_round) F(int, steps) F(float, time_step) F(float, decay) F(float, jolt)

struct Field { FIELD(MEMBER) };
struct Trajectories { TRAJECTORIES(MEMBER) };
struct Watch { WATCH(MEMBER) };
struct Motion { MOTION(MEMBER) };
