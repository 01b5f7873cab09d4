"""The names that a page adds keep the value, and capture nothing."""

import pytest
import sympy as sp

import symruin as sr
from symruin.formula.page import shown
from symruin.symbols import beta, c, lam, t, u, x, z

n, k = sp.symbols("n k", integer=True)
f, a = sp.Function("f"), sp.Symbol("a")
POINT = {"u": 2, "t": "3/4", "c": 3, "beta": "1/2", "lam": "5/4", "x": 7, "z": 5}
X = u + c * t
Z = 2 * sp.sqrt(lam * beta * t * X)
BESSEL = lam * sp.exp(-lam * t - beta * X) * (sp.besseli(0, Z) - c * t / X * sp.besseli(2, Z))


def value(formula):
    return formula.evaluate({s: POINT[s.name] for s in formula.free_symbols}, digits=25)


@pytest.mark.parametrize(
    ("formula", "added"),
    [
        (sr.Formula(BESSEL), {"z": Z}),
        (sr.Formula(sp.Integral(sp.sin(Z) + sp.cos(Z), (t, 1, 2))), {"z": Z}),
        (sr.Formula(BESSEL + z), {"v": Z}),
        (sr.Formula(sp.cos(X) * sp.Sum(X**n / (1 + n * X), (n, 0, 4))), {"x": X}),
        (sr.Formula(x * sp.cos(X) * sp.Sum(X**n / (1 + n * X), (n, 0, 4))), {"v": X}),
        (sr.Formula(sp.Integral(sp.exp(-X) * X, (t, 0, 2)) + sp.sin(X) * X), {}),
        (sr.Formula(f(2) * X + sp.sin(X), [sp.Eq(f(u), X * sp.cos(X))]), {}),
        (sr.Formula(f(2) * (a + c * t), [sp.Eq(a, u**2), sp.Eq(f(k), (a + c * t) ** k + sp.sin(a + c * t))]), None),
        (sr.Formula(sp.Piecewise((sp.sin(Z / (u - 2)) + sp.cos(Z / (u - 2)), u > 2), (c, True))), {}),
    ],
)
def test_added_names_keep_the_value(formula, added):
    page = shown(formula)
    new = {d.lhs.name: d.rhs for d in page.where if d.lhs not in [old.lhs for old in formula.where]}
    assert new == ({"x": a + c * t} if added is None else added)
    assert page.free_symbols == formula.free_symbols
    assert abs(value(page) - value(formula)) < abs(value(formula)) / 10**23
