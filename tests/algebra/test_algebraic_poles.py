"""Residues at points whose equation SymPy does not apply, against the formulas of calculus."""

import pytest
import sympy as sp

import symruin as sr
from tests.support import assert_digits, mp

s = sp.Symbol("s")
P = s**5 - s - 3


@pytest.mark.parametrize("letter", [s, sp.Symbol("x")])
@pytest.mark.parametrize(
    ("expr", "expected"),
    [
        (sp.exp(2 * s) / P, lambda r, d, dd: mp.exp(2 * r) / d),
        (s / P**2, lambda r, d, dd: 1 / d**2 - r * dd / d**3),
        (1 / (s**4 - 1 - 3 / s), lambda r, d, dd: r / d),
        (1 / sp.sin(2 * P), lambda r, d, dd: 1 / (2 * d)),
        (1 / (sp.exp(P) - 1), lambda r, d, dd: 1 / d),
    ],
)
def test_a_residue_at_a_crootof(letter, expr, expected):
    r = mp.findroot(lambda x: x**5 - x - 3, 1.3)
    residue = sr.laurent_residue(expr, s, sp.CRootOf(P.subs(s, letter), 0))
    assert_digits(residue.evaluate(digits=20), expected(r, 5 * r**4 - 1, 20 * r**3), 20)


def test_a_residue_at_a_nested_radical():
    residue = sr.laurent_residue(3 / (s**2 - 2 * s - 1), s, sp.sqrt(3 + 2 * sp.sqrt(2)))
    assert_digits(residue.evaluate(digits=20), 3 / mp.sqrt(8), 20)


def test_a_regular_point_and_a_moving_one():
    assert sr.laurent_residue(1 / (P + 2), s, sp.CRootOf(P, 0)).expr == 0
    with pytest.raises(sr.ModelError, match="must not depend on s"):
        sr.laurent_residue(1 / P, s, s + 2)
