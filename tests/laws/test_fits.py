"""Laws as they are fitted: printed to a few digits, or frozen in SciPy."""

import math

import numpy as np
import pytest
import sympy as sp

import symruin as sr

stats = pytest.importorskip("scipy.stats")
A, SCALE = 2.3456789012345678, 2987.1234567890123


def test_printed_weights_are_refused_with_their_miss_and_mended_on_request():
    laws, weights = [sr.Erlang(2, rate=3.1), sr.Erlang(4, rate=4.7)], [0.1234567, 0.8765432]
    with pytest.raises(sr.ModelError, match=r"falls short by 1e-7: .*normalize=True$"):
        sr.Mixture(laws, weights)
    assert sr.Mixture(laws, weights, normalize=True).weights[0] == sp.Rational(1234567, 9999999)
    assert sr.parse_law("mixederlang([0.3333, 0.3333, 0.3333], rate=2, normalize=true)").mean == 1
    assert sr.Discrete([2, 4], [0.5005, 0.5005], normalize=True).mean == 3
    with pytest.raises(sr.ModelError, match=r"exceeds it by 0.0012: .*at most 0.001"):
        sr.Discrete([2, 4], [0.5006, 0.5006], normalize=True)


@pytest.mark.parametrize("shaped", [list, np.array, sp.Matrix])
def test_a_printed_generator_has_its_diagonal_lowered(shaped):
    initial, generator = shaped([[0.25, 0.75]]), [[-12.345, 12.346], [0, -2]]
    with pytest.raises(sr.ModelError, match=r"row 1 .* not to 0.001: .*normalize=True$"):
        sr.PhaseType(initial, generator)
    mended = sr.PhaseType([0.25, 0.75], [[-12.346, 12.346], [0, -2]])
    assert sr.PhaseType(initial, generator, normalize=True) == mended
    with pytest.raises(sr.ModelError, match=r"at most 0\.001"):
        sr.PhaseType(initial, [[-0.012, 0.0121], [0, -2]], normalize=True)


@pytest.mark.slow
def test_float_constants_that_miss_by_rounding_are_mended():
    x = sp.Symbol("x", positive=True)
    assert sr.FromDensity(x**1.5 * sp.exp(-x) / math.gamma(2.5), x).mean == sp.Rational(5, 2)
    assert sr.FromTransform((2.5 / (2.5 + x)) ** 1.5, x).mean == sp.Rational(3, 5)
    half_normal = sr.FromDensity(f"{2 / math.sqrt(math.pi)}*exp(-x**2)", "x")
    assert abs(half_normal.pdf(0) - 2 / sp.sqrt(sp.pi)).evalf(5) < 1e-95
    with pytest.raises(sr.ModelError, match="integrate to 1"):
        sr.FromDensity(0.752253 * x**1.5 * sp.exp(-x), x)


@pytest.mark.parametrize(
    ("name", "arguments"),
    [
        *((name, (A, 0, SCALE)) for name in ("gamma", "lomax", "pareto", "weibull_min", "fisk", "invgamma")),
        *(("genpareto", (c, 0, SCALE)) for c in (A / 10, 0, -A / 10, -1)),
        ("expon", (500, SCALE)),
        ("erlang", (3, 0, SCALE)),
        ("pareto", (A, -2000, SCALE)),
        ("lognorm", (A / 3, 100, SCALE)),
        ("invgauss", (A, 0, SCALE)),
        ("uniform", (700, SCALE)),
        ("burr12", (A, A / 2, 0, SCALE)),
    ],
)
def test_a_frozen_law_is_the_same_law(name, arguments):
    frozen = getattr(stats, name)(*arguments)
    law = sr.from_scipy(frozen)
    for exact, expected in [
        (law.mean, frozen.mean()),
        (law.cdf(2990), frozen.cdf(2990)),
        (law.pdf(2980), frozen.pdf(2980)),
    ]:
        assert float(sr.Formula(exact).evaluate()) == pytest.approx(expected, rel=1e-11, abs=0)
    assert sr.parse_law(repr(law)) == law


def test_keywords_are_read_and_other_laws_are_refused():
    assert sr.from_scipy(stats.burr12(d=3, c=2, scale=5)) == sr.Burr(3, power=2, scale=5)
    with pytest.raises(sr.ModelError, match=r"start at -0\.5: fit with floc=0"):
        sr.from_scipy(stats.gamma(2, loc=-0.5))
    with pytest.raises(sr.ModelError, match="with its parameters"):
        sr.from_scipy(stats.gamma)
    with pytest.raises(sr.UnsupportedError, match="not beta"):
        sr.from_scipy(stats.beta(2, 3))
