"""How an estimate is printed."""

import math

import pytest

from gpu_fold import Estimate


@pytest.mark.parametrize(
    ("value", "error", "text"),
    [
        (0.69164, 0.00164, "0.6916 ± 0.0016"),
        (123456, 2345, "(1.235 ± 0.023)e5"),
        (3.21e-12, 4.5e-13, "(3.21 ± 0.45)e-12"),
        (-3.21e-5, 4.5e-6, "(-3.21 ± 0.45)e-5"),
        (0, 2e-17, "(0.0 ± 2.0)e-17"),
        (5e-324, 5e-324, "(4.9 ± 4.9)e-324"),
        (0.9999999991, 3e-10, "0.99999999910 ± 0.00000000030"),
        (-31, 4e-15, "-31"),
        (2e-20, 1e-36, "2e-20"),
        (1.5, 0, "1.5"),
        (1.5, math.nan, "1.5"),
        (1.5, math.inf, "1.5 ± inf"),
        (math.nan, 1, "none"),
    ],
)
def test_no_digits_are_lost_to_zeros(value, error, text):
    assert str(Estimate(value, error)) == text
