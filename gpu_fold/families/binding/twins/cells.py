"""Cell lists of crowders, with which the search for neighbours takes a time linear in their number.

A position on the grid has 16 bits for each axis, which wrap around with the periodic box.
"""

from gpu_fold.backends.arguments import Array
from gpu_fold.backends.cpu.lanes import Lanes, device
from gpu_fold.backends.cpu.reals import Real, choose, rounded
from gpu_fold.families.binding.arguments import Cell

# A coordinate beyond this means that the dynamics has blown up.
FURTHEST = 1e5


@device
def on_grid(cell: Cell, length: Real) -> Lanes:
    return rounded(choose(abs(length) < FURTHEST, length * cell.inverse_box * 65536, 0)) & 0xFFFF


@device
def cell_beside(grid: int, home: int, neighbour: int) -> int:
    """The index of one of the 27 cells around `home`. Neighbour 13 is `home` itself.

    `home` holds the coordinates of a cell, with one byte for each axis.
    """
    x, y = (home & 255) + neighbour % 3 - 1, (home >> 8 & 255) + neighbour // 3 % 3 - 1
    z = (home >> 16) + neighbour // 9 - 1
    x += grid * ((x < 0) - (x == grid))
    y += grid * ((y < 0) - (y == grid))
    z += grid * ((z < 0) - (z == grid))
    return x + grid * (y + grid * z)


@device
def fill_cells(cell: Cell, grid: int, spots: Array, cells: Array) -> None:
    """Sort the crowders into cells.

    A row of `spots` holds a crowder's three coordinates, its cell, and the next crowder there.
    """
    for number in range(grid * grid * grid):
        cells[number] = -1
    for crowder in range(cell.residues, cell.particles):
        x, y, z = spots[crowder, 0], spots[crowder, 1], spots[crowder, 2]
        home = (x * grid >> 16) | (y * grid >> 16) << 8 | (z * grid >> 16) << 16
        own = cell_beside(grid, home, 13)
        spots[crowder, 3], spots[crowder, 4], cells[own] = home, cells[own], crowder
