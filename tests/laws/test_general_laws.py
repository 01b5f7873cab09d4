"""The laws whose transforms are not rational."""

import pickle

import pytest
import sympy as sp

import symruin as sr
from symruin.numeric.runtime.machine import new_context
from symruin.numeric.runtime.work import Work
from symruin.symbols import alpha, s, x
from tests.support import assert_digits, mp

F = mp.mpf
DENSITIES = {
    "gamma(5/2, rate=3)": lambda v: F(3) ** 2.5 * v**1.5 * mp.exp(-3 * v) / mp.gamma(2.5),
    "lomax(7/2, scale=2)": lambda v: 3.5 * F(2) ** 3.5 / (2 + v) ** 4.5,
    "lognormal(meanlog=1/4, sdlog=3/4)": lambda v: mp.npdf(mp.log(v), 0.25, 0.75) / v,
    "weibull(3/4, scale=2)": lambda v: 0.375 * (v / 2) ** -0.25 * mp.exp(-((v / 2) ** 0.75)),
    "inversegaussian(mean=2, shape=3)": lambda v: mp.sqrt(3 / (2 * mp.pi * v**3)) * mp.exp(-3 * (v - 2) ** 2 / (8 * v)),
}


def quad(f, *ends):
    low = mp.clone()
    low.dps = 20
    return low.quad(lambda v: low.convert(f(F(v))), ends)


def number(expr):
    return sr.Formula(expr).evaluate(digits=10)


@pytest.mark.quick_sample(3)
@pytest.mark.parametrize("text", DENSITIES)
def test_a_law_agrees_with_its_textbook_density(text):
    law, density = sr.parse_law(text), DENSITIES[text]
    assert_digits(number(law.pdf(1.5)), density(F(1.5)), 10)
    assert_digits(number(law.cdf(1.5)), quad(density, 0, 1.5), 10)
    assert_digits(number(law.moment(2)), quad(lambda v: v**2 * density(v), 0, 2, 50, mp.inf), 10)
    assert_digits(number(law.laplace(0.5)), quad(lambda v: mp.exp(-v / 2) * density(v), 0, 2, 200), 10)
    assert (law.laplace(0), law.moment(0), law.cdf(0), law.pdf(-1)) == (1, 1, 0, 0)
    assert sr.parse_law(repr(law)) == law == pickle.loads(pickle.dumps(law))


@pytest.mark.quick_sample(3)
@pytest.mark.parametrize("point", ["1e-7", "0.3+2j", "1e-9-40j", "1e6+1e6j", "3j"])
def test_transforms_by_quadrature_have_full_precision_in_the_half_plane(point):
    z = mp.convert(point)
    root = mp.sqrt(1 / (12 * z))
    cases = {
        sr.Lomax(3.5, scale=2): 3.5 * mp.exp(2 * z) * mp.expint(4.5, 2 * z),
        sr.Weibull(0.5, scale=3): mp.sqrt(mp.pi) * root * mp.exp(root**2) * mp.erfc(root),
    }
    for law, expected in cases.items():
        value = law.evaluator(Work())(new_context(250).convert(z), 0, 1, 140, 1)[0][0]
        assert abs(mp.convert(value) / expected - 1) < 2**-130


@pytest.mark.parametrize(
    ("law", "total"),
    [
        ("gamma(5/4, rate=3)", "gamma(5/2, rate=3)"),
        ("inversegaussian(mean=1, shape=3/4)", "inversegaussian(mean=2, shape=3)"),
    ],
)
def test_the_sum_of_two_amounts(law, total):
    law, density, at = sr.parse_law(law), DENSITIES[total], (sp.S(2), sp.Rational(3, 2))
    assert_digits(number(law.sum_density(*at)), density(F(1.5)), 10)
    assert_digits(number(law.sum_tail(*at)), 1 - quad(density, 0, 1.5), 10)
    assert_digits(number(law.sum_shortfall(*at)), quad(lambda v: (1.5 - v) * density(v), 0, 1.5), 10)


@pytest.mark.slow
def test_infinite_moments():
    heavy = sr.Lomax(2, scale=3)
    for law in (
        heavy,
        sr.Mixture([heavy, sr.Exponential(rate=2)], [0.5, 0.5]),
        sr.Convolution([heavy, sr.Gamma(0.5, rate=2)]),
        sr.FromDensity("18/(3 + x)**3", "x"),
        sr.FromTransform(2 * sp.exp(3 * s) * sp.expint(3, 3 * s), s),
    ):
        assert law.mean.is_finite
        assert law.moment(2) == law.moment(3) == sp.oo
    assert sr.FromTransform("exp(-sqrt(s))", "s").mean == sr.FromDensity("2/pi/(1 + x**2)", "x").mean == sp.oo


def test_a_convolution_of_gamma_laws_is_a_gamma_law():
    law, same = sr.Convolution([sr.Gamma(1.5, rate=3), sr.Gamma(1.25, rate=3)]), sr.Gamma(2.75, rate=3)
    assert law.moment(3) == same.moment(3)
    assert_digits(number(law.pdf(0.7)), same.pdf(0.7), 10)
    assert_digits(number(law.cdf(0.7)), same.cdf(0.7), 10)


@pytest.mark.parametrize(
    ("law", "same"),
    [
        ("gamma(3, scale=1/2)", "erlang(3, rate=2)"),
        ("weibull(1, scale=4)", "exponential(mean=4)"),
        ("fromdensity(4*exp(-2*x)*(1 - cos(2*x)), x)", "fromtransform(16/((s + 2)*((s + 2)**2 + 4)), s)"),
    ],
)
def test_a_rational_law_is_recognised(law, same):
    got, wanted = (sr.CramerLundberg(text, intensity=2, loading=0.3).ruin_probability(2) for text in (law, same))
    assert got.method == "roots"
    assert_digits(got, wanted, 15)


@pytest.mark.parametrize(
    "density",
    [
        sp.Max(0, 1 - abs(x - 1)),
        sp.Piecewise((x, x < 1), (2 - x, x <= 2), (0, True)),
        sp.Min(x, 2 - x) * sp.Heaviside(2 - x),
    ],
)
def test_a_density_is_split_at_its_kinks(density):
    law = sr.FromDensity(density, x)
    assert law == sr.FromDensity([x, 2 - x, 0], x, breaks=[1, 2]) == sr.parse_law(repr(law))
    assert (law.mean, law.moment(2), law.cdf(1.5), law.pdf(3)) == (1, sp.Rational(7, 6), sp.Rational(7, 8), 0)


def test_symbolic_parameters_are_checked_when_they_get_values():
    uniform = sr.FromDensity(sp.Piecewise((1 / alpha, x < alpha), (0, True)), x)
    assert uniform.mean == alpha / 2
    assert uniform.subs({alpha: 3}).moment(2) == 3
    assert sr.Lomax(alpha, scale=2).subs({alpha: 0.5}).mean == sp.oo
    with pytest.raises(sr.ModelError, match="integrate to 1"):
        sr.FromDensity(alpha * sp.exp(-2 * x), x).subs({alpha: 3})


@pytest.mark.parametrize(
    ("text", "message"),
    [
        pytest.param("fromdensity(exp(-x**2), x)", "integrate to 1 .* 0.88622", marks=pytest.mark.slow),
        ("fromdensity(1/(1 + x), x)", "infinite"),
        ("fromdensity(exp(x), x)", "infinite"),
        ("fromdensity((2 - x)*exp(-x), x)", "negative near"),
        ("fromdensity([4*x - 1, 0], x, breaks=[1])", "negative near"),
        ("fromdensity([1, 0], x, breaks=[2, 1])", "breaks must rise"),
        ("fromtransform(2/sqrt(1 + s), s)", "equal 1 at 0"),
        ("fromtransform(exp(1/(1 + s) - 1), s)", "atom at 0"),
        ("fromtransform(exp(-s**2), s)", "not the transform of a law"),
        ("mixture([gamma(3/2, rate=1), gamma(3/2, rate=2)], [2, -1])", "negative near"),
        ("pareto(2, scale=3)", "two laws.*Lomax.*ParetoI"),
        ("lomax(0, scale=3)", "shape must be above 0"),
        ("lognormal(meanlog=0, sdlog=-1)", "sdlog must be above 0"),
        ("gamma(1/2, rate=2, mean=3)", "exactly one"),
    ],
)
def test_what_is_not_a_law_is_refused(text, message):
    with pytest.raises(sr.ModelError, match=message):
        sr.parse_law(text)


def test_equal_rates_may_be_written_differently():
    laws = [sr.Exponential(rate=sp.log(4)), sr.Erlang(2, rate=2 * sp.log(2))]
    phases = sr.Mixture(laws, [0.25, 0.75])._own_phases()
    assert sp.expand(phases.fastest) == 2 * sp.log(2)
