// The integers that the host and the kernels agree on. gpu_fold/backends/layout.py explains them.
#pragma once

#define DEVICE __device__ __forceinline__

// A packed site. Unsigned, since sites wrap around.
#if NARROW_SITES
using Site = unsigned short;
using SignedSite = short;
#else
using Site = unsigned int;
using SignedSite = int;
#endif
using int64 = long long;
using uint64 = unsigned long long;

constexpr int MAX_RUNGS = 256;

enum { PAIRS, WALL_H, WALL_P, COUNTS };

enum { KINK_JUMP, PULL, TRANSLATE, MOVES };
constexpr int MOVE_SHARE_BITS = 24;

enum { SWAPS = COUNTS, ROUND_TRIPS, FOLDINGS, UNFOLDINGS, ACCEPTED };
constexpr int TRIED = ACCEPTED + int(MOVES);
constexpr int TALLIES = TRIED + MOVES;

enum { SAMPLES, NATIVE_SAMPLES, PAIR_SUM, GYRATION_SUM, END_TO_END_SUM, SUMS };
constexpr int LENGTH_SCALE = 1 << 16;

enum { SEEN_TOP = 1, SEEN_BOTTOM = 2, FOLDED = 4 };

constexpr int LOG_BITS = 20;
constexpr int LOG_TABLE_BITS = 10;
constexpr int SLOPE_BITS = 11;
