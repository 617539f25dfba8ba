// Cell lists of crowders, with which the search for neighbours takes a time linear in their number.
//
// A position on the grid has 16 bits for each axis, which wrap around with the periodic box.
#pragma once
#include "calpha/beads.cuh"
#include "binding/arguments.cuh"

// A coordinate beyond this means that the dynamics has blown up.
constexpr float FURTHEST = 1e5f;

// `home` is each particle's cell, with one byte for each axis. The crowders of a cell form a linked list, which
// starts at `first` and goes on by `next`.
struct Cells {
  int *home, *next, *first;
};

DEVICE int on_grid(const Cell& cell, float length) {
  return __float2int_rn(fabsf(length) < FURTHEST ? length * cell.inverse_box * 65536 : 0) & 0xFFFF;
}

// The index of one of the 27 cells around `home`. Neighbour 13 is `home` itself.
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
