"""The styles of a search: how one cycle cools, regrows and biases a chain.

The numbers were tuned on the HP benchmarks, in bulk and on surfaces, by an evolution strategy. They
hold for every sequence. Energies and temperatures are in units of a typical contact.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from gpu_fold.families.lattice import layout
from gpu_fold.families.lattice.model.system import System

UNIT = 1 << layout.GUIDE_BITS
_NO_LIMIT = 1 << 20


@dataclass(frozen=True)
class Style:
    # The temperature falls linearly. The noise in the order of growth is a multiple of it.
    hot: float = 0.64
    cold: float = 0.4
    noise: float = 1.1
    # The mean number of fragments in a step, and their least and greatest length.
    fragments: float = 2.5
    shortest: int = 2
    longest: int = 19
    # The first fragment lies around the worst of so many beads. This share of the looks for the
    # others goes two sites away.
    drawn_beads: int = 5
    far_share: float = 0
    # Growth may fall behind the old beads by `slack`, and gives up after so many `placings`.
    slack: float = 0.4
    placings: int = 280
    # The cost of a sticky bead beside another bead, and of two others side by side. Each has a
    # further part that only changes the order of growth.
    mixed: tuple[float, float] = (0.2, 0.45)
    loose: tuple[float, float] = (0.05, -0.2)
    # A sticky bead is drawn to the core's centre, and harder outside the core. Any other bead is
    # expelled. These are forces, of which the share `fading` is gone at the end of the cycle.
    draw_in: float = 0.5
    draw_back: float = 0.24
    expel: float = 1
    fading: float = 0
    # The core is a ball that is flattened to this `aspect`, or a disc of so many `layers`. It would
    # just hold the sticky beads, but its radius is then multiplied by `swelling`. Above a plane
    # that attracts, its centre lies at most `height` times its vertical radius.
    aspect: float = 1
    layers: int = 0
    swelling: float = 1
    height: float = 0.75
    # The walls are at first stronger by this share, so that the chain adsorbs before it freezes.
    wall_boost: float = 0

    def words(self, system: System, sticky: int, adsorbs: bool) -> NDArray[np.int64]:
        """The style as the kernel takes it, for a chain with so many sticky beads."""
        flat, beads = system.protein.dimension == 2, max(sticky, 1)
        radius = self.swelling * (
            math.sqrt(beads / math.pi / max(self.layers, 1))
            if flat or self.layers
            else (3 * beads / 4 / math.pi) ** (1 / 3)
        )
        longest, weight = min(self.longest, system.beads - 1), 8 / radius
        highest = self.height * radius * self.aspect ** (2 / 3)
        fractions = {
            layout.HOT: self.hot,
            layout.COLD: self.cold,
            layout.NOISE: self.noise,
            layout.SLACK: self.slack,
            layout.FRAGMENTS: self.fragments,
            layout.FAR_SHARE: self.far_share,
            layout.DRAW_IN: self.draw_in,
            layout.DRAW_BACK: self.draw_back,
            layout.EXPEL: self.expel,
            layout.FADING: self.fading,
            layout.WALL_BOOST: self.wall_boost,
            layout.ACROSS_WEIGHT: 0 if self.layers else weight / self.aspect ** (4 / 3),
            layout.ALONG_WEIGHT: weight * self.aspect ** (2 / 3),
            layout.CORE_EDGE: radius / 2,
        }
        words = {field: round(UNIT * value) for field, value in fractions.items()} | {
            layout.SHORTEST: min(self.shortest, longest),
            layout.LONGEST: longest,
            layout.PLACINGS: self.placings,
            layout.DRAWN_BEADS: self.drawn_beads,
            layout.HIGHEST_CENTRE: round(highest * 2**layout.CENTRE_BITS) if adsorbs else _NO_LIMIT,
        }
        assert math.ceil(self.fragments) * longest <= layout.MAX_GROWN
        return np.array([words[field] for field in range(layout.STYLE_FIELDS)])


# One compact core in three dimensions.
GLOBULE = Style()
# A core that spreads on a wall.
DOME = Style(
    hot=0.55, cold=0.3, fragments=2.1, shortest=3, longest=14, drawn_beads=4, far_share=0.1,
    slack=0.1, placings=250, mixed=(0.32, 0.32), loose=(0, -0.12),
    draw_in=0.25, draw_back=0, expel=0.6, fading=0.6, wall_boost=1,
)  # fmt: skip
# A compact core that lies on a weak wall.
CUSHION = Style(
    hot=0.61, cold=0.3, fragments=2.3, longest=14, drawn_beads=6, far_share=0.15,
    slack=0.2, placings=230, mixed=(0.24, 0.25), loose=(0.02, -0.15),
    draw_in=0.42, draw_back=0.08, expel=0.65, fading=0.5, aspect=0.56, height=0.45, wall_boost=0.65,
)  # fmt: skip
# A chain in a plane, whose best conformation may have several cores.
SHEET = Style(
    cold=0.32, noise=0.65, fragments=2.1, shortest=1, longest=17, drawn_beads=8, far_share=0.55,
    slack=0.5, placings=145, mixed=(0.26, 0.33), loose=(-0.055, -0.3),
    draw_in=0.28, draw_back=0.15, expel=0.03, fading=1, swelling=1.1, wall_boost=0.9,
)  # fmt: skip
# Many small cores.
SCATTERED = replace(
    SHEET, hot=0.42, cold=0.22, mixed=(0.15, 0.33), loose=(0, -0.3), draw_in=0, draw_back=0, expel=0
)
# For any other energy than that of the HP model: a bias that fades away, and none at all.
GENTLE = Style(
    hot=0.7, cold=0.2, fragments=2, longest=14, slack=0.8, mixed=(0, 0), loose=(0, 0),
    draw_in=0.3, draw_back=0.1, expel=0, fading=1, wall_boost=0.5,
)  # fmt: skip
PLAIN = replace(GENTLE, cold=0.05, draw_in=0, draw_back=0, wall_boost=0, far_share=0.3)
# Every plan has this many styles, which its cycles take in turn.
STYLES = 8
# If a wall's attractions of H and P add up to more than STRONG_WALL, the best conformation is one
# or two layers thick. The cycles that try one layer begin with a wall of at least FLATTENING_WALL.
STRONG_WALL, FLATTENING_WALL = 0.75, 1.9


def styles_for(system: System, is_hp: bool, adsorption: Sequence[float]) -> list[Style]:
    """`is_hp` says that only sticky beads attract, and all alike.

    `adsorption` is what an H and a P bead gain on a plane, or 0 unless a plane attracts the chain.
    """
    film, thick = replace(SHEET, layers=1), replace(SHEET, layers=2)
    if not is_hp or system.terms:
        chosen = [GENTLE, PLAIN]
    elif system.protein.dimension == 2:
        chosen = [SHEET, SHEET, SHEET, SCATTERED]
    elif sum(adsorption) > STRONG_WALL:
        boost = max(SHEET.wall_boost, FLATTENING_WALL / max(adsorption) - 1)
        film, flat = replace(film, wall_boost=boost), replace(SCATTERED, wall_boost=boost)
        chosen = [film, DOME, thick, flat, film, CUSHION, thick, flat]
    elif any(adsorption):
        raised, docked = replace(CUSHION, aspect=0.7, height=1.1), replace(GLOBULE, wall_boost=0.3)
        chosen = [CUSHION, docked, raised, thick, CUSHION, docked, raised, DOME]
    elif system.walls:
        chosen = [GLOBULE, DOME, SHEET, PLAIN]
    else:
        chosen = [*[GLOBULE] * 6, DOME, PLAIN]
    return chosen * (STYLES // len(chosen))
