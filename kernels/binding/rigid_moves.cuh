// Metropolis moves of a rigid ligand and of crowders. The receptor stays where it is.
//
// All threads of a block draw the same numbers, and so agree on each move.
#pragma once
#include "shared/noise.cuh"
#include "binding/rigid_energy.cuh"

// The position of the ligand's centre, and its orientation as a unit quaternion.
struct Pose {
  Vector centre, axis;
  float cosine;
};

// A sum over the threads of a block. It is never cleared: `take` returns what was added since its last call. A
// barrier must lie between `add` and `take`.
struct Sum {
  uint64* total;
  uint64 before;
  __device__ void add(int part) const {
    if (part) atomicAdd(total, uint64(part));
  }
  __device__ int take() {
    int found = int(*total - before);
    before = *total;
    return found;
  }
};

// A uniform random number from -1 to 1.
DEVICE float even_draw(unsigned (&stream)[4]) { return float(int(next_word(stream) | 1)) * 0x1p-31f; }

DEVICE Vector cube_draw(unsigned (&stream)[4]) {
  float x = even_draw(stream);
  float y = even_draw(stream);
  return {x, y, even_draw(stream)};
}

DEVICE Vector either(bool mask, Vector a, Vector b) { return mask ? a : b; }

// Shift and turn a pose at random. Each such move is as likely as its reverse.
DEVICE Pose nudged(const Cell& cell, const Bodies& bodies, Pose pose, unsigned (&stream)[4], int stride) {
  Vector centre = image(cell, shifted(pose.centre, bodies.stride[2 * stride], cube_draw(stream)));
  Vector turn = scaled(bodies.stride[2 * stride + 1], cube_draw(stream));
  Vector axis = shifted(shifted(cross(turn, pose.axis), pose.cosine, turn), 1, pose.axis);
  float cosine = pose.cosine - dot(turn, pose.axis);
  float scale = 1 / sqrtf(fmaf(cosine, cosine, dot(axis, axis)));
  return {centre, scaled(scale, axis), scale * cosine};
}

DEVICE Vector posed(const Bodies& bodies, Pose pose, int bead) {
  Vector own = vector_at(bodies.body, bead), across = shifted(cross(pose.axis, own), pose.cosine, own);
  return shifted(pose.centre, 1, shifted(own, 2, cross(pose.axis, across)));
}

// The energy between the partners. On a GPU, each thread returns its own part of the sum.
DEVICE int binding_energy(const Cell& cell, const Bodies& bodies, const float* place, const float* ligand) {
  int total = 0;
  FOR_OWN(other, cell.receptor) total += facing_ligand(cell, bodies, ligand, other, vector_at(place, other));
  return total;
}

DEVICE bool try_ligand(const Cell& cell, const Bodies& bodies, float* place, float* trial, unsigned (&stream)[4], int stride,
                       float strength, Pose& pose, int& energy, Sum& of_binding, Sum& of_crowd) {
  Pose moved = nudged(cell, bodies, pose, stream, stride);
  int ligand = cell.residues - cell.receptor, crowding = 0;
  FOR_OWN(k, ligand) put_vector(trial, cell.receptor + k, posed(bodies, moved, cell.receptor + k));
  __syncthreads();
  FOR_OWN(k, cell.particles - cell.residues) {
    int other = cell.particles - 1 - k;
    Vector there = vector_at(place, other);
    crowding += crowding_ligand(cell, trial, other, there) - crowding_ligand(cell, place, other, there);
  }
  of_binding.add(binding_energy(cell, bodies, place, trial)), of_crowd.add(crowding);
  __syncthreads();
  int binding = of_binding.take();
  bool taken = fmaf(float(binding - energy), strength, float(of_crowd.take())) < exponential_draw(stream) * ENERGY_SCALE;
  if (taken) {
    FOR_OWN(k, ligand) put_vector(place, cell.receptor + k, vector_at(trial, cell.receptor + k));
    pose = moved, energy = binding;
  }
  __syncthreads();
  return taken;
}

// Try to move a crowder by up to half its radius along each axis or, if `far`, to anywhere.
DEVICE bool try_crowder(const Cell& cell, float* place, unsigned (&stream)[4], int moved, bool far, Sum& of_crowd) {
  Vector old = vector_at(place, moved);
  Vector trial = image(cell, shifted(old, (far ? cell.box : cell.radius[moved]) * 0.5f, cube_draw(stream)));
  int cost = 0;
  FOR_OWN(other, cell.particles) {
    if (other == moved) continue;
    Vector there = vector_at(place, other);
    cost += share(crowd_pair(cell, other, moved, nearest(cell, there, trial)));
    cost -= share(crowd_pair(cell, other, moved, nearest(cell, there, old)));
  }
  of_crowd.add(cost);
  __syncthreads();
  bool taken = float(of_crowd.take()) < exponential_draw(stream) * ENERGY_SCALE;
  if (threadIdx.x == 0) put_vector(place, moved, either(taken, trial, old));
  __syncthreads();
  return taken;
}
