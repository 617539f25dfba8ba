// The two engines define the same functions, which all moves and samplers are written in. The twin explains them.
#pragma once

#if OCCUPANCY_TABLE
#include "lattice/occupancy/scoring.cuh"
#include "lattice/occupancy/sites.cuh"
#include "lattice/occupancy/trials.cuh"
#else
#include "lattice/lockstep/scoring.cuh"
#include "lattice/lockstep/sites.cuh"
#include "lattice/lockstep/trials.cuh"
#endif
