"""A fitted lognormal has the mean exp(p/q) with a huge p, which SymPy's `factor` takes for a degree."""

import pytest

import symruin as sr
from tests.support import assert_digits, mp

CLAIMS = sr.Lognormal(meanlog=0.787, sdlog=0.717)
MEAN, SQUARE = (mp.exp(k * mp.mpf("0.787") + (k * mp.mpf("0.717")) ** 2 / 2) for k in (1, 2))


@pytest.mark.slow
def test_ruin_from_no_capital():
    model = sr.CramerLundberg(CLAIMS, intensity=2, premium_rate=7)
    assert_digits(model.ruin_probability(0), 2 * MEAN / 7, 15)
    assert_digits(model.symbolic.ruin_time_summary(0).mean.evaluate(), SQUARE / (2 * MEAN * (7 - 2 * MEAN)), 15)


def test_the_diffusion_approximation():
    value = sr.CramerLundberg(CLAIMS, intensity=2, premium_rate=7).approximation("diffusion", 3)
    assert abs(value / float(mp.exp(-3 * (7 - 2 * MEAN) / SQUARE)) - 1) < 1e-14
