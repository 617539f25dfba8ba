// The forces of crowders, summed in fixed point so that the order of the sum does not matter.
//
// A thread finds the force on its own particle from the cells around it. A crowder's thread also tests every
// residue.
#pragma once
#include "binding/cells.cuh"
#include "binding/crowder.cuh"
#include "binding/periodic.cuh"

struct Shove {
  unsigned x, y, z;
};

DEVICE void note_pair(const Beads& chain, const Cell& cell, Shove& total, int particle, int other) {
  const float* term = cell.crowd_term + (min(particle, other) < cell.residues ? max(particle, other) : 0) * CROWD_FIELDS;
  Vector way = nearest(cell, vector_at(chain.place, other), vector_at(chain.place, particle));
  float squared = dot(way, way), contact = cell.radius[particle] + cell.radius[other], reach = contact + term[TAIL];
  if (!(squared < reach * reach)) return;
  float push = crowder(squared > 1 ? squared : 1, contact, term[TWELFTH], term[SIXTH]).push * FORCE_SCALE;
  total.x += __float2int_rn(push * way.x), total.y += __float2int_rn(push * way.y), total.z += __float2int_rn(push * way.z);
}

DEVICE void list_crowd(const Beads& chain, const Cell& cell, const Strings& strings, const Cells& cells) {
  fill_cells(chain, cell, strings.grid, cells);
  FOR_OWN(particle, cell.particles) put_vector(chain.anchor, particle, vector_at(chain.place, particle));
}

DEVICE void shove(const Beads& chain, const Cell& cell, int grid, const Cells& cells, int particle) {
  Shove total = {};
  for (int neighbour = grid > 1 ? 0 : 13; neighbour < (grid > 1 ? 27 : 14); neighbour++)
    for (int other = cells.first[cell_beside(grid, cells.home[particle], neighbour)]; other >= 0; other = cells.next[other])
      if (other != particle) note_pair(chain, cell, total, particle, other);
  for (int bead = 0; bead < (particle < cell.residues ? 0 : cell.residues); bead++) note_pair(chain, cell, total, particle, bead);
  add_force(chain, particle, 1.0f / FORCE_SCALE, {float(int(total.x)), float(int(total.y)), float(int(total.z))});
}
