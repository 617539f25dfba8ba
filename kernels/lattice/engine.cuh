// The two engines define the same functions, which all moves and samplers are written in. The twin explains them.
#pragma once
// A header is pasted in only once, so those that both engines need must come before the choice.
#include "lattice/energy.cuh"
#include "lattice/terms/dispatch.cuh"

#if OCCUPANCY_TABLE
#include "lattice/occupancy/scoring.cuh"
#include "lattice/occupancy/sites.cuh"
#include "lattice/occupancy/trials.cuh"
#else
#include "lattice/lockstep/scoring.cuh"
#include "lattice/lockstep/sites.cuh"
#include "lattice/lockstep/trials.cuh"
#endif

// Launch bounds of two blocks at once allow 128 registers. Left alone, the compiler stops at 64 and spills. The
// optional terms and the occupancy table need more.
constexpr int BLOCKS_AT_ONCE = OPTIONAL_TERMS || OCCUPANCY_TABLE ? 1 : 2;
