// The arguments of the kernels. gpu_fold/backends/arguments.py gives their shapes and meanings.
#pragma once
#include "layout.cuh"

struct Model {
  int beads, contacts, walls, unit_y, unit_z;
  const int* contact_beads;
  int links;
  const int *first_link, *link_bead, *link_partner, *log_table;
};

struct Chains {
  int chains, words;
  Site* site;
  short* count;
  unsigned* stream;
  const Site* far_corner;
  const short *span, *hydrophobic;
};

struct Ladders {
  int rungs;
  int *slot, *occupant;
  const int *weight, *coarseness;
  int* swap_budget;
};

struct Records {
  int levels;
  const int *level_origin, *level_stride;
  uint64 *histogram, *tally;
  int *history, *best_score;
  Site* best_site;
};

struct Schedule {
  uint64 seed;
  int64 first_step, stop_step;
  int swap_interval, kink_jump_share, pull_share;
};
