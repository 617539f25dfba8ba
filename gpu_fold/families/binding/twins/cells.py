"""Cell lists of crowders, so that finding their neighbours takes a time in proportion to them.

A place on the grid is 16 bits for each axis, which wrap around with the box.
"""

from gpu_fold.backends.arguments import Array
from gpu_fold.backends.cpu.lanes import Lanes, device
from gpu_fold.backends.cpu.reals import Real, choose, rounded
from gpu_fold.families.binding.arguments import Cell

# A particle that is further off has blown up.
FURTHEST = 1e5


@device
def on_grid(cell: Cell, length: Real) -> Lanes:
    return rounded(choose(abs(length) < FURTHEST, length * cell.inverse_box * 65536, 0)) & 0xFFFF


@device
def cell_beside(grid: int, home: int, neighbour: int) -> int:
    """Of 27, where the 13th is `home` itself. A home has its three numbers in bytes."""
    x, y = (home & 255) + neighbour % 3 - 1, (home >> 8 & 255) + neighbour // 3 % 3 - 1
    z = (home >> 16) + neighbour // 9 - 1
    x += grid * ((x < 0) - (x == grid))
    y += grid * ((y < 0) - (y == grid))
    z += grid * ((z < 0) - (z == grid))
    return x + grid * (y + grid * z)


@device
def fill_cells(cell: Cell, grid: int, spots: Array, cells: Array) -> None:
    """A row of `spots` gets its home after its place, and then the next crowder of that cell."""
    for number in range(grid * grid * grid):
        cells[number] = -1
    for crowder in range(cell.residues, cell.particles):
        x, y, z = spots[crowder, 0], spots[crowder, 1], spots[crowder, 2]
        home = (x * grid >> 16) | (y * grid >> 16) << 8 | (z * grid >> 16) << 16
        own = cell_beside(grid, home, 13)
        spots[crowder, 3], spots[crowder, 4], cells[own] = home, cells[own], crowder
