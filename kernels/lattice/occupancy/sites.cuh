// What is on a site, looked up in the chain's table. lockstep/sites.cuh explains each function.
#pragma once
#include "lattice/energy.cuh"
#include "lattice/occupancy/chain.cuh"

// The rows before and after a chain's sites lie within its workspace.
DEVICE Window four_sites(Column<Site> site, int beads, int first) {
  return {site[max(first, -1)], site[first + 1], site[first + 2], site[first + 3]};
}

DEVICE int own_hydrophobic(const Chain& chain, int bead) { return is_hydrophobic(chain.hydrophobic, bead); }

DEVICE bool vacant(const Chain& chain, int beads, int bead, Site own, Site other) {
  return node_at(chain, own) == NO_NODE && node_at(chain, other) == NO_NODE;
}

DEVICE Occupants occupants(const Chain& chain, int beads, int bead, Site own, Site other) {
  int a = node_at(chain, own), b = node_at(chain, other);
  return {a == NO_NODE ? NOBODY : a, b == NO_NODE ? NOBODY : b};
}

DEVICE bool clear_of(const Chain& chain, int lowest, int highest, int bead, Site site) {
  int node = node_at(chain, site);
  return (node < lowest) | (node > highest);
}

// Every contact and every bond has exactly one even bead.
DEVICE int count_contacts(const Chain& chain, const Model& model) {
  int touching = 0, odd = model.beads / 2;
  if (model.contacts == odd * (model.beads - odd) - (model.beads - 1)) return chain.count[PAIRS];  // every pair counts
  for (int bead = 0; bead < model.beads; bead += 2)
    for (int way = 0; way < model.directions; way++)
      touching += node_at(chain, chain.site[bead] + model.neighbours[way]) != NO_NODE;
  return touching - (model.beads - 1);
}
