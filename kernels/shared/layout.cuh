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

enum { PAIRS, WALL_H, WALL_P, WEIGHTED, COUNTS };

enum { BULK, CUBOID, ROUND, PLANES };

enum { KINK_JUMP, PULL, TRANSLATE, REBRIDGE, PIVOT, TURN, MOVES };
constexpr int MOVE_SHARE_BITS = 24;
constexpr int MAX_STRETCH = (1 << 15) - 1;

enum { SWAPS = COUNTS, ROUND_TRIPS, FOLDINGS, UNFOLDINGS, TAKEN, ACCEPTED };
constexpr int TRIED = ACCEPTED + int(MOVES);
constexpr int TALLIES = TRIED + MOVES;

enum { SAMPLES = COUNTS, NATIVE_SAMPLES, GYRATION_SUM, END_TO_END_SUM, SUMS };
constexpr int TRACES = NATIVE_SAMPLES + 1;
enum { REDUCED, UNKNOTTED, KNOTTED, TANGLED };
constexpr int VIEWS = 16;
constexpr int64 PRIME = (int64(1) << 31) - 1;
constexpr int PLACE_BITS = 50;
constexpr int LENGTH_BITS = 16;
constexpr int LENGTH_SCALE = 1 << LENGTH_BITS;
constexpr int BIN_BITS = 4;

enum { LN_G, SHARE, SEEN, FLAT_VISITS, VISITS };
constexpr int SHARE_BITS = 10;
constexpr int MIN_FLAT_VISITS = 100;

enum { FIRST_LEVEL, STOP_LEVEL, DEPOSIT, CEILING, LESSONS, HOLD, DEPTH, LOW_MARK, HIGH_MARK };

enum { LEVEL, SCORE, AT_HOME, STAY, LONGEST_STAY };

enum { WALK, MERGE, REVIEW };
constexpr int REVIEW_ROUNDS = 16;

enum { SEEN_TOP = 1, SEEN_BOTTOM = 2, FOLDED = 4 };

enum { OUTSIDE, OPEN, AT_WALL };
enum { LEVEL_FORM, CLASS_FORM, SCORE_FORM };
enum { SUM_X = COUNTS, SUM_SQUARES = SUM_X + 3, WALK_SITE, PLACE, COPIES, AXES_USED, OPEN_WAYS, STACK_FIELDS };
constexpr int AXIS_BITS = 8;
constexpr int AXIS_CENTRE = 1 << AXIS_BITS - 1;
constexpr int FIRST_SITE = AXIS_CENTRE * (1 + (1 << AXIS_BITS) + (1 << 2 * AXIS_BITS));

enum { TORSION_PIVOT, NUDGE, CRANK, TORSION_MOVES };
constexpr int SMALL_TURN_BITS = 12;
constexpr int QUARTER_TURN = 1 << 14;
enum { STRENGTH, CUTOFF, SLOPE, OFFSET, TERM_FIELDS };
constexpr int SINE_TERMS = 6, EXPONENTIAL_TERMS = 9, SQUARINGS = 4;
constexpr int ENERGY_SCALE = 1 << 14;
enum { LEVEL_SAMPLES, LEVEL_ENERGY, LEVEL_ALPHA, LEVEL_BETA, LEVEL_END_TO_END, LEVEL_GYRATION, LEVEL_SUMS };
enum { RUNG_SAMPLES, RUNG_ENERGY, RUNG_OFFERS, RUNG_SWAPS, RUNG_TRIPS, RUNG_ACCEPTED };
constexpr int RUNG_TRIED = RUNG_ACCEPTED + int(TORSION_MOVES);
constexpr int RUNG_TALLIES = RUNG_TRIED + TORSION_MOVES;

// From gpu_fold/families/backbone/model/chain.py and backbone_energy.py.
enum { P_LETTER, H_LETTER, TURN_LETTER };
enum { AMIDE_N, AMIDE_H, ALPHA_C, ALPHA_H, CARBONYL_C, CARBONYL_O, SIDE, SECOND_H };
constexpr int ATOMS = 7, BEND_AT_CA = 8, BEND_AT_PEPTIDE = 11;
constexpr int BOND_FORWARD = 2, BOND_BACKWARD = 3, CONTACT_GAP = 3;

enum { AT_PLACE = 0, AT_VELOCITY = 3, AT_FORCE = 6, AT_ANCHOR = 9, AT_UNIT = 12, AT_NORMAL = 15, AT_CORNER = 18, AT_PULL = 21 };
enum { AT_SHORTNESS = 24, AT_TENSION, AT_TWIST, AT_ENERGY, AT_BENDING, AT_TORSION, BEAD_ROWS };
constexpr int PADDING = 2;
enum { MOVE_PART, OBSERVE_PART };
enum { BRIDGE_DEPTH, RADIUS, ATTRACT_H, ATTRACT_P, SETTINGS };
enum { RMSD, NATIVE_SHARE, GYRATION, END_TO_END, NATIVE, THREADED, LINKING, OPENING, KINETIC, OBSERVED };
enum { BRIDGE_EVENT = 0, LASSO_EVENT = 2, FOLD_EVENT = 4, THROUGH_CLOSED = 6, LOST, LEAST_RMSD, RECORD_FIELDS };
constexpr int NEVER = -1;
constexpr int LANDSCAPE_BINS = 48;
constexpr float FENE_LIMIT = 1.5f, LEAST_ROOM = 0.02f, WALL_LIMIT = 0.25f;
constexpr float BRIDGE_REACH = 2.5f, BRIDGE_SLOPE = 0.038999477f, BRIDGE_VALUE = -0.016316891f;

enum { TWELFTH, SIXTH, TAIL, SHIFT, CROWD_FIELDS };
enum { SIGMA_SQUARED, DEPTH_OF_PAIR, NEUTRAL, CHARGES, PAIR_FIELDS };
constexpr int KINDS = 20, POSE_FIELDS = 7, TORSION_TERMS = 4;
enum { LIGAND_NUDGE, LIGAND_JUMP, CROWDER_MOVE, BODY_MOVES };
constexpr int LIGAND_PERIOD = 8;
constexpr int CLASH = 64, HIGHEST_BINDING = 100000;
constexpr int FORCE_SCALE = 1 << 14, STRONGEST_SHOVE = 1000;
constexpr int FASTEST = 1000;
enum { LEVEL_WEIGHT = 2, LEVEL_FOLD, LEVEL_KINETIC, LEVEL_DRMS };
constexpr int DRMS_BINS = 40;
constexpr int DEPTHS = 64, APART_DRMS = 10;

// From gpu_fold/families/binding/model/crowd.py, kim_hummer.py and beads.py.
constexpr float RANGE = 6, DEBYE_LENGTH = 10;
constexpr double FORMED = 1.2;

constexpr int LOG_BITS = 20;
constexpr int LOG_TABLE_BITS = 10;
constexpr int SLOPE_BITS = 11;
