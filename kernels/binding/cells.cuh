// Cell lists of crowders, so that finding their neighbours takes a time in proportion to them.
//
// A place on the grid is 16 bits for each axis, which wrap around with the box.
#pragma once
#include "calpha/beads.cuh"
#include "binding/arguments.cuh"

// A particle that is further off has blown up.
constexpr float FURTHEST = 1e5f;

// Each particle's `home` has its three numbers in bytes. A cell has its `first` crowder, and each that the `next`.
struct Cells {
  int *home, *next, *first;
};

DEVICE int on_grid(const Cell& cell, float length) {
  return __float2int_rn(fabsf(length) < FURTHEST ? length * cell.inverse_box * 65536 : 0) & 0xFFFF;
}

// Of 27, where the 13th is `home` itself.
DEVICE int cell_beside(int grid, int home, int neighbour) {
  int x = (home & 255) + neighbour % 3 - 1, y = (home >> 8 & 255) + neighbour / 3 % 3 - 1, z = (home >> 16) + neighbour / 9 - 1;
  x += grid * ((x < 0) - (x == grid)), y += grid * ((y < 0) - (y == grid)), z += grid * ((z < 0) - (z == grid));
  return x + grid * (y + grid * z);
}

DEVICE void fill_cells(const Beads& chain, const Cell& cell, int grid, const Cells& cells) {
  FOR_OWN(number, grid * grid * grid) cells.first[number] = -1;
  __syncthreads();
  FOR_OWN(particle, cell.particles) {
    Vector at = vector_at(chain.place, particle);
    int home = on_grid(cell, at.x) * grid >> 16 | (on_grid(cell, at.y) * grid >> 16) << 8 | (on_grid(cell, at.z) * grid >> 16) << 16;
    cells.home[particle] = home;
    if (particle >= cell.residues) cells.next[particle] = atomicExch(cells.first + cell_beside(grid, home, 13), particle);
  }
}
