"""Formulas with rounded coefficients."""

import pytest
import sympy as sp

import symruin as sr
from symruin.symbols import c, delta, t, u, y

MODEL = sr.CramerLundberg(sr.Erlang(3, rate=3), intensity=1, premium_rate=1.1)
i, R, z = sp.Symbol("i", integer=True), sp.Function("R"), sp.Symbol("z")


def test_a_complex_pair_is_a_damped_cosine_and_sine():
    form = MODEL.symbolic.ruin_probability(u).decimal()
    assert {str(abs(x)) for x in form.atoms(sp.Float)} == {"0.9242", "0.1385", "3.976", "0.01514", "0.01071", "1.381"}
    assert form.has(sp.cos) and form.has(sp.sin) and not form.has(sp.I)


@pytest.mark.parametrize(
    ("name", "arguments"),
    [
        ("ruin_time_transform", (u, 0.3)),
        ("ruin_time_moment", (u, 1)),
        ("deficit_cdf", (u, y)),
        ("deficit_density", (u, y)),
        ("gerber_shiu", (u, 0.3, y)),
    ],
)
def test_many_digits_give_the_value(name, arguments):
    point, extra = {u: sp.Rational(7, 10), y: sp.Rational(2, 5)}, {"penalty": y} if name == "gerber_shiu" else {}
    arguments = arguments[:2]
    form = getattr(MODEL.symbolic, name)(*arguments, **extra).decimal(25)
    expected = getattr(MODEL, name)(*(point.get(each, each) for each in arguments), **extra, digits=25)
    assert not form.has(sp.I)
    assert abs(form.evalf(30, subs=point) - sp.Float(str(expected), 30)) < 1e-21


@pytest.mark.slow
def test_repeated_roots():
    # The residues of exp(-z u)/((z - 2)**2 (z - 5)).
    j = sp.Symbol("j", integer=True)
    weight = sp.Eq(
        sp.Function("w")(i), sp.Product(sp.Piecewise((1, sp.Eq(i, j)), (1 / (R(i) - R(j)), True)), (j, 1, 3))
    )
    roots = sr.RootFamily(R, (z - 2) ** 2 * (z - 5), z, "right", 3)
    form = sr.Formula(sp.Sum(weight.lhs * sp.exp(-R(i) * u), (i, 1, 3)), [roots, weight]).decimal(12)
    expected = (u / 3 - sp.S.One / 9) * sp.exp(-2 * u) + sp.exp(-5 * u) / 9
    assert abs((form - expected).subs(u, 0.7)) < 1e-12


def test_powers_and_orders_stay_exact():
    form = sr.Formula(u**2 * sp.besseli(2, u / 3) / 7 + sp.sqrt(u) / (u + sp.pi)).decimal(3)
    assert {p.exp for p in form.atoms(sp.Pow)} == {2, -1, sp.S.Half}
    assert {str(x) for x in form.atoms(sp.Float)} == {"0.143", "0.333", "3.14"}


def test_a_cancellation_costs_no_digit():
    assert str(sr.Formula(u * (sp.exp(sp.Rational(1, 10**200) / 3) - 1)).decimal() / u) == "3.333e-201"


def test_what_cannot_be_written_out_is_refused():
    with pytest.raises(sr.ModelError, match="number for c"):
        sr.CramerLundberg(sr.Exponential(rate=2), intensity=3, premium_rate=c).symbolic.ruin_probability(u).decimal()
    with pytest.raises(sr.ModelError, match="number for delta"):
        MODEL.symbolic.ruin_time_transform(u, delta).decimal()
    with pytest.raises(sr.UnsupportedError, match="truncate"):
        MODEL.symbolic.ruin_time_density(u, t).decimal()
    with pytest.raises(sr.UnsupportedError, match="real"):
        sr.Formula(sp.exp(sp.I * u)).decimal()
