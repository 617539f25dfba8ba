// The arguments of the kernels. gpu_fold/backends/arguments.py gives their shapes and meanings.
//
// CuPy passes numbers and arrays one by one, so each list below serves three times: as the members
// of a struct, as a kernel's parameters, and as the values that fill the one from the other.
#pragma once
#include "shared/layout.cuh"

#define MEMBER(type, name) type name;
#define PARAMETER(type, name) type name,
#define VALUE(type, name) name,

#define MODEL(F)                                                                              \
  F(int, beads) F(int, directions) F(int, unit_y) F(int, unit_z)                              \
  F(int, walls) F(int, wall_directions) F(int, field_bits)                                    \
  F(int, bounded) F(int, signs) F(int, inset)                                                 \
  F(int, contacts) F(const int*, contact_beads)                                               \
  F(int, clique) F(int, clique_evens) F(int, clique_tests) F(const int*, clique_bead)         \
  F(int, links) F(const int*, first_link) F(const int*, link_bead) F(const int*, link_partner) \
  F(int, weighted) F(int, weighted_bits) F(const int*, multiples) F(const int*, log_table)

#define CHAINS(F)                                                                  \
  F(int, chains) F(int, words) F(Site*, site) F(int*, count) F(unsigned*, stream)  \
  F(const Site*, far_corner) F(const Site*, inner_corner) F(const short*, reach)   \
  F(const short*, hydrophobic)

#define LADDERS(F)                                                    \
  F(int, rungs) F(int*, slot) F(int*, occupant) F(const int*, weight) \
  F(const int*, coarseness) F(int*, swap_budget)

#define WALKERS(F)                                                                          \
  F(int, walkers) F(int, windows) F(int, band_bits) F(int*, slot) F(int*, occupant)         \
  F(const int*, lowest) F(const int*, highest) F(const int*, weight) F(const int*, stride)  \
  F(int*, walker_state)

#define ESTIMATES(F)                                                         \
  F(int, repeats) F(int, columns) F(uint64*, table) F(int64*, repeat_state)  \
  F(int64, gain) F(int, flatness) F(int, learning) F(int, measuring)         \
  F(int, length_bins) F(int, count_bins) F(int, joint_rows) F(int, joint_width) \
  F(const int*, joint_origin) F(uint64*, joint_histogram)

#define RECORDS(F)                                                                    \
  F(int, levels) F(int, sums) F(const int*, level_origin) F(const int*, level_stride) \
  F(uint64*, histogram) F(uint64*, tally) F(int*, history) F(int*, best_score) F(Site*, best_site)

#define SERIES(F)                                                          \
  F(int, traced) F(const int*, column) F(int, recent_rows) F(int*, recent) \
  F(int64, thinning) F(int, series_rows) F(int*, series)

#define CLOSURE(F) F(int, corners) F(const int*, centre_weight) F(int, max_crossings) F(int, scratch_words)

#define VERDICTS(F)                                                  \
  F(const int*, wanted) F(int*, verdict) F(int, levels) F(int, sums) \
  F(const int*, level_origin) F(const int*, level_stride) F(uint64*, histogram)

#define RUNS(F)                                                                                    \
  F(int64, first_step) F(int64, stop_step) F(int64, warm_up) F(int64, stage_length) F(int, stages) \
  F(const int*, weight) F(const int*, coarseness) F(const int*, goal_weight) F(const int*, goal)   \
  F(int*, running) F(int64*, taken) F(int64*, accepted) F(int, pools) F(const int*, pool) F(uint64*, trace)

#define SCHEDULE(F) \
  F(uint64, seed) F(int64, first_step) F(int64, stop_step) F(int, interval) F(int, moves) F(const int*, move_shares)

#define TREE(F)                                                                                 \
  F(int, beads) F(int, directions) F(int, bounded) F(int, places) F(const char*, room)          \
  F(const int*, site_step) F(const int*, place_step) F(const int*, hydrophobic)                 \
  F(int, contacts) F(const int*, paired) F(const int*, multiples) F(const int64*, forms)        \
  F(int, band_bits) F(int, fork) F(int, branches) F(const int*, start) F(const char*, ways)

#define CENSUS(F)                                                                               \
  F(int, first_branch) F(int, stop_branch) F(int, parts) F(int, levels) F(int, sums)            \
  F(uint64*, histogram)                                                                         \
  F(int, length_bins) F(int, count_bins) F(int, joint_rows) F(int, joint_width)                 \
  F(uint64*, joint_histogram) F(int, workers) F(int64*, built)                                  \
  F(int*, best_score) F(int*, best_branch) F(int*, best_walk)

#define FORCE(F)                                                                                     \
  F(int, residues) F(const float*, geometry) F(const short*, regions) F(const float*, repulsion)     \
  F(float, local) F(const float*, bond) F(float, bond_squared) F(float, turn_factor)                 \
  F(const float*, contact) F(float, contact_length) F(const float*, sine) F(const float*, exponential) \
  F(const int*, log_table)

#define BACKBONES(F)                                                                              \
  F(int, chains) F(int, torsions) F(const short*, kind) F(short*, torsion) F(unsigned*, stream)   \
  F(int*, energy) F(int*, history) F(int*, best_energy) F(short*, best_torsion)

#define RUNGS(F)                                                                            \
  F(int, rungs) F(int, tempering) F(int*, slot) F(int*, occupant) F(const int*, coldness)   \
  F(const int*, balance) F(int*, swap_budget)

#define SPECTRUM(F)                                                                                       \
  F(int, levels) F(int, sums) F(const int*, floor) F(const int*, level_width) F(const int*, first_level)  \
  F(const int*, top_level) F(uint64*, histogram) F(uint64*, tally)

struct Model { MODEL(MEMBER) };
struct Chains { CHAINS(MEMBER) };
struct Ladders { LADDERS(MEMBER) };
struct Walkers { WALKERS(MEMBER) };
struct Estimates { ESTIMATES(MEMBER) };
struct Records { RECORDS(MEMBER) };
struct Series { SERIES(MEMBER) };
struct Closure { CLOSURE(MEMBER) };
struct Verdicts { VERDICTS(MEMBER) };
struct Runs { RUNS(MEMBER) };
struct Schedule { SCHEDULE(MEMBER) };
struct Tree { TREE(MEMBER) };
struct Census { CENSUS(MEMBER) };
struct Force { FORCE(MEMBER) };
struct Backbones { BACKBONES(MEMBER) };
struct Rungs { RUNGS(MEMBER) };
struct Spectrum { SPECTRUM(MEMBER) };
