// A bias of ln(1 + (d / d_0)^2) kT between two beads, which makes large distances equally likely.
//
// The partners then find each other sooner. Each sample's weight removes the bias again.
#pragma once
#include "calpha/beads.cuh"
#include "binding/periodic.cuh"

DEVICE void tug(const Beads& chain, const Cell& cell, const Interface& interface, int end) {
  int bead = interface.anchors[end], other = interface.anchors[1 - end];
  Vector apart = nearest(cell, vector_at(chain.place, other), vector_at(chain.place, bead));
  add_force(chain, bead, interface.tether * -2 / fmaf(dot(apart, apart), interface.tether, 1.0f), apart);
}
