"""Whether chains get past the obstacles of a box, so that they forget where they began."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray
from scipy.special import kl_div

from gpu_fold.analysis.advice import Shortfall
from gpu_fold.results import Caveat

FALSE_ALARMS, SHUFFLES = 0.003, 20_000
CODE = "obstacles_not_passed"


def chance_without_memory(journeys: NDArray[np.int64]) -> float:
    """The chance of so uneven a table, if a chain's end did not depend on its beginning.

    Shuffled tables with the same margins are compared by their deviance, by its largest part, which
    shows a closed chamber, and by their diagonal, which shows slow diffusion.
    """
    from scipy.stats import random_table  # slow to import, and most studies never need it

    law = random_table(journeys.sum(axis=1), journeys.sum(axis=0), seed=0)
    tables = np.vstack([journeys[None], law.rvs(SHUFFLES)])
    deviance = kl_div(tables, law.mean())
    scores = deviance.sum(axis=(1, 2)), deviance.max(axis=(1, 2)), tables.trace(axis1=1, axis2=2)
    return len(scores) * min(float(np.mean(score >= score[0] - 1e-9)) for score in scores)


def check_regions(journeys: NDArray[np.int64]) -> Iterator[Caveat]:
    if not journeys.any():
        return
    if np.count_nonzero(journeys.sum(axis=1)) < 2:
        yield Caveat(
            CODE,
            "All chains began in one region of the box, so nothing shows that they get past its "
            'obstacles. Use several repeats, and sampler.start = "opposite".',
        )
    elif chance_without_memory(journeys) < FALSE_ALARMS:
        yield Shortfall(
            CODE,
            "The region of the box in which a chain ends still depends on where it began. The "
            "obstacles hold the chains back, so the regions do not have their true weights.",
        )
