"""Tails and moments are found exactly, and laws read back from their own transforms and densities."""

import pytest
import sympy as sp

import symruin as sr
from symruin.laws.evaluators import X
from symruin.laws.inspection.expansion import T, expansion
from symruin.laws.inspection.growth import growth
from symruin.symbols import s, x
from tests.support import assert_digits, mp

F, R = mp.mpf, sp.Rational
STRETCHED = "(1 + 1/(2*sqrt(x)))*exp(-x - sqrt(x))"


def classical(law, **premium):
    return sr.CramerLundberg(law, intensity=1, **premium)


@pytest.mark.parametrize(
    "expr",
    [
        sp.exp(2 * T) * sp.expint(R(7, 3), 2 * T),
        sp.expint(3, 5 * T, evaluate=False) / (1 + T),
        sp.uppergamma(R(-4, 3), 3 * T) - sp.lowergamma(R(1, 3), T),
        sp.besselk(2, 3 * sp.sqrt(T)) + sp.besselk(R(4, 3), T) + sp.besseli(R(1, 3), 2 * T),
        sp.erfc(sp.sqrt(T)) * sp.log(3 * T + T**2) + sp.atan(2 / T),
        (2 + T * sp.log(T)) ** R(-2, 3) * T**T + sp.Ei(-3 * T),
    ],
)
def test_an_expansion_is_right_to_its_order(expr):
    found, t = expansion(expr, 2), R(1, 10**24)
    total = sum(c * t**a * sp.log(1 / t) ** b for (a, b), c in found.terms.items())
    assert abs(expr.subs(T, t).evalf(150) - total.evalf(150)) < t**2 / 100


@pytest.mark.parametrize(
    ("tail", "decay", "moments"),
    [
        (sp.exp(-X / 10**300) / (1 + X**2), R(1, 10**300), 5),
        (sp.exp(-sp.sqrt(9 * X**2 + X)), 3, 5),
        (sp.exp(X - sp.exp(X)), sp.oo, 5),
        (1 / sp.cosh(2 * X), 2, 5),
        (sp.erfc(sp.sqrt(5 * X)), 5, 5),
        (sp.exp(-(sp.log(X) ** 2) / 10**9), 0, 5),
        (sp.sin(X) ** 2 / X**3, 0, 2),
        (sp.exp(-X) + R(1, 10**300) / (1 + X) ** 4, 0, 3),
        (1 / (X**2 * sp.log(2 + X)), 0, 1),
        (1 / (X**2 * sp.log(2 + X) ** 2), 0, 2),
        (X ** (-2 - R(1, 10**30)), 0, 2),
        (1 - sp.exp(-1 / X**3), 0, 2),
    ],
)
def test_the_growth_of_a_tail(tail, decay, moments):
    found = growth(tail, X)
    assert (found.decay, sum(map(found.has_moment, range(5)))) == (decay, moments)


@pytest.mark.slow
def test_a_tail_that_turns_light_far_out_has_a_finite_mean():
    value = classical(sr.FromDensity("exp(-x/10**200)/(1+x)**2", "x"), premium_rate=1000).ruin_probability(0)
    assert_digits(value, (200 * mp.log(10) - mp.euler - 1) / 1000, 15)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("density", "mean"),
    [
        ("2/pi*exp(-x/10**200)/(1 + x**2)", lambda: 2 / mp.pi * (200 * mp.log(10) - mp.euler)),
        ("1/(1 + x)**2/(1 + x/10**200)", lambda: 200 * mp.log(10) - 1),
    ],
)
def test_a_mean_by_quadrature_reaches_a_far_scale(density, mean):
    value = classical(sr.FromDensity(density, "x"), premium_rate=1000).ruin_probability(0, digits=10)
    assert_digits(value, mean() / 1000, 10)


def test_a_transform_that_turns_smooth_near_0_has_a_finite_mean():
    assert sr.FromTransform("exp(10**-100 - sqrt(s + 10**-200))", "s").mean == R(10**100, 2)


def test_a_loading_by_quadrature_proves_nothing():
    model = classical(sr.FromDensity("2/sqrt(pi)*exp(-x**2)", "x"), premium_rate="1/2")
    assert model.ruin_probability(3) == 1
    assert model.ruin_probability(3).method == "quadrature"
    with pytest.raises(sr.UnsupportedError, match="only by quadrature"):
        model.ruin_probability(3, proved=True)
    assert classical(sr.FromDensity("2/(2 + x)**2", "x"), premium_rate=9).ruin_probability(3, proved=True).proved


def test_an_elementary_density_has_a_mass_of_exactly_1():
    with pytest.raises(sr.ModelError, match="integrate to 1"):
        sr.FromDensity("(2 + 10**-50)*exp(-2*x)", "x")


@pytest.mark.parametrize(
    ("transform", "moments"),
    [
        ("3/2*(7*s/36)**(3/2)*uppergamma(-3/2, 7*s/36)", [R(7, 12), sp.oo]),
        pytest.param(2 * s * sp.besselk(2, 2 * sp.sqrt(s)), [1, sp.oo], marks=pytest.mark.slow),
        ("1 - sqrt(pi*s)*exp(s)*erfc(sqrt(s))", [sp.oo, sp.oo]),
        ("1/cosh(sqrt(2*s))", [1, R(5, 3)]),
        ("log(1 + 3*s)/(3*s)", [R(3, 2), 6]),
        ((1 + 2 * s) ** R(-1, 10**3), [R(2, 1000), R(4004, 10**6)]),
        ("(1 + s/10**90)**(-1/2)", [R(1, 2 * 10**90), R(3, 4 * 10**180)]),
    ],
)
def test_the_moments_of_a_transform(transform, moments):
    law = sr.FromTransform(transform, s)
    assert [law.mean, law.moment(2)] == moments


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["laplace", "pdf"])
@pytest.mark.parametrize(
    "text",
    [
        "lomax(5/2, scale=3)",
        "lomax(4/3, scale=1/7)",
        "lomax(3, scale=2)",
        "lomax(21/2, scale=9)",
        "gamma(5/2, rate=3)",
        "gamma(1/30, mean=2)",
        "inversegaussian(mean=2, shape=3)",
        "lognormal(meanlog=1/4, sdlog=3/4)",
        "weibull(3/4, scale=2)",
        "weibull(5/2, scale=3)",
        "erlang(3, rate=2)",
        "fromdensity([0, 24/x**4], x, breaks=[2])",
        "mixture([weibull(1/2, scale=2), exponential(rate=3)], [1/4, 3/4])",
    ],
)
def test_a_law_reads_back(text, kind):
    law = sr.parse_law(text)
    again = sr.FromTransform(law.laplace(s), s) if kind == "laplace" else sr.FromDensity(law.pdf(x), x)
    got, wanted = (classical(each, premium_rate=7).ruin_probability(0.7, digits=6) for each in (again, law))
    assert_digits(got, wanted, 6)


@pytest.mark.slow
def test_a_convolution_reads_back_from_its_transform_only():
    law = sr.Convolution([sr.Weibull(0.5, scale=2), sr.Exponential(rate=3)])
    assert_digits(sr.Formula(sr.FromTransform(law.laplace(s), s).mean).evaluate(digits=8), F(13) / 3, 8)
    with pytest.raises(sr.UnsupportedError, match="use Convolution"):
        sr.FromDensity(law.pdf(x), x)


@pytest.mark.parametrize(
    "law", ["gamma(1/1000, mean=1)", "fromtransform((1 + 1000*s)**(-1/1000), s)", "gamma(1/1000000, rate=1/1000)"]
)
def test_an_adjustment_coefficient_next_to_the_end_of_the_transform(law):
    # Lundberg's equation puts the root within 1e-41 of the rate, in relative terms.
    assert_digits(classical(law, loading=100).adjustment_coefficient(), F(1) / 1000, 15)


def test_lundbergs_bound_next_to_the_end_of_the_transform():
    bound = classical("gamma(1/1000, mean=1)", loading=100).approximation("lundberg", 5)
    assert bound == pytest.approx(float(mp.exp(-F(5) / 1000)), rel=1e-12)


@pytest.mark.slow
def test_a_light_tail_with_a_stretched_factor():
    law = sr.FromDensity(STRETCHED, "x")

    def excess(r):
        return mp.quad(lambda v: 2 * v * mp.exp((r - 1) * v**2 - v), [0, 5, 30]) - F(1) / 2

    with mp.workdps(15):
        root = mp.findroot(excess, 0.1)
    assert_digits(classical(law, premium_rate=0.5).adjustment_coefficient(digits=8), root, 8)
    # E[exp(X)] is 3, so there is a root only up to a premium rate of 2.
    with pytest.raises(sr.UnsupportedError, match="no adjustment coefficient at this loading"):
        classical(law, premium_rate=2.01).adjustment_coefficient()
