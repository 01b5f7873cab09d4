"""Lagrange inversion and Laurent residues, against known sequences and contour integrals."""

import pytest
import sympy as sp

import symruin as sr
from tests.support import assert_digits, mp

z, a, b = sp.symbols("z a b")


@pytest.mark.parametrize(
    ("phi", "eta", "term"),
    [
        (sp.exp(a * z), z, lambda n: (a * n) ** (n - 1) / sp.factorial(n)),
        (sp.exp(z), sp.exp(b * z), lambda n: b * (b + n) ** (n - 1) / sp.factorial(n)),
        (1 / (1 - z), z, lambda n: sp.catalan(n - 1)),
        (a * (1 + z) ** 3, z, lambda n: a**n * sp.binomial(3 * n, n - 1) / n),
        (z / sp.sin(z), z, lambda n: sp.asin(z).diff(z, n).subs(z, 0) / sp.factorial(n)),
        (z / (sp.exp(z) - 1), z, lambda n: sp.Rational((-1) ** (n + 1), n)),
    ],
    ids=["trees", "forests", "catalan", "ternary", "arcsine", "logarithm"],
)
def test_lagrange_inversion(phi, eta, term):
    first, *rest = sr.lagrange_inversion(phi, z, 8, eta)
    assert first == eta.subs(z, 0)
    assert [sp.expand(part) for part in rest] == [sp.expand(term(n)) for n in range(1, 8)]


@pytest.mark.parametrize("phi", [1 / z, sp.sqrt(z), sp.exp(1 / z), sp.Abs(z)], ids=str)
def test_a_function_that_is_not_analytic_is_refused(phi):
    with pytest.raises(sr.ModelError, match="phi"):
        sr.lagrange_inversion(phi, z, 4)


@pytest.mark.parametrize(
    ("expr", "point"),
    [
        (sp.exp(a * z) / (z - b) ** 3, b),
        (sp.cot(z) / z**4 * a, 0),
        (sp.gamma(z) * a**z, -2),
        (sp.exp(a * z + b / z), 0),
        (sp.exp(a * z + b / z**2) / (3 - z), 0),
        (z**2 * sp.sin(b / (z + a)), -a),
        (sp.cos(a / z) * sp.exp(z) / z**2, 0),
        (sp.exp(b / z + a / (z - 2)) * sp.log(3 + z), 0),
        (sp.exp(a / (z**2 + 4)), 2 * sp.I),
    ],
    ids=str,
)
def test_residues_match_a_contour_integral(expr, point):
    values = {a: sp.Rational(3, 2), b: sp.Rational(-2, 5)}
    f = sp.lambdify(
        z,
        expr.subs(values).subs(z, z + sp.S(point).subs(values)),
        [{"mpf": mp.mpf}, {n: getattr(mp, n) for n in ("exp", "sin", "cos", "cot", "log", "gamma")}, "mpmath"],
    )
    turns = [mp.expjpi(mp.mpf(k) / 64) / 2 for k in range(128)]
    expected = sum(f(turn) * turn for turn in turns) / 128
    residue = sr.laurent_residue(expr, z, point)
    assert_digits(
        residue.evaluate({k: v for k, v in values.items() if k in residue.free_symbols}, digits=25), expected, 25
    )


def test_a_branch_point_has_no_residue():
    with pytest.raises(sr.SymruinError, match="branch"):
        sr.laurent_residue(sp.sqrt(z) * sp.exp(1 / z), z, 0)
