"""What is printed has the value of what is stored, in the order of a page."""

import random
import re

import pytest
import sympy as sp

import symruin as sr
from symruin.algebra.roots import RootFamily
from symruin.formula.letters import in_words
from symruin.symbols import beta, c, lam, p, t, u, z

n = sp.Symbol("n", integer=True)
R = sp.Function("R")
POINT = {"beta": sp.Rational(3, 7), "c": 2, "lam": 5, "p": -3, "t": sp.Rational(2, 3), "u": 3, "n": 4, "z": -2}


def read(text):
    """Return the value of a printed line, by SymPy's own parser."""
    text = in_words(text).replace("lambda", "lam")
    return sp.N(sp.parse_expr(text, {name: sp.S(v) for name, v in POINT.items()}, transformations="all"), 30)


def at_point(expr):
    return sp.N(expr.xreplace({s: sp.S(POINT[s.name]) for s in expr.free_symbols}), 30)


def random_expression(rng, depth):
    if depth == 0:
        return rng.choice([beta, c, lam, p, t, u, z, n, sp.factorial(n + 1), sp.Rational(-2, 3), sp.Integer(2)])
    a, b = random_expression(rng, depth - 1), random_expression(rng, rng.randrange(depth))
    forms = [a + b, a * b, -a - b, a * sp.sqrt(b), a / sp.sqrt(b), a / b, a * sp.exp(-t * u), b * a ** (-n - 1)]
    return rng.choice([form for form in forms if form != 0 and not form.has(sp.zoo, sp.nan)])


def test_the_text_reads_back_to_the_value():
    rng = random.Random(5)
    for _ in range(40):
        expr = random_expression(rng, 3)
        first, *rest = str(sr.Formula(expr)).splitlines()
        for name, part in (row.strip().split(" = ") for row in reversed(rest[1:])):
            first = re.sub(rf"\b{name}\b", f"({part})", first)
        if (value := at_point(expr)).is_finite:
            assert abs(read(first) - value) <= abs(value) / 10**20, first


@pytest.mark.parametrize(
    ("expr", "text", "latex"),
    [
        (c * t + u, "u + c*t", "u + c t"),
        (lam * sp.exp(-p * u) / (beta * c), "(λ/(β*c))*exp(-p*u)", r"\frac{\lambda}{\beta c} e^{-p u}"),
        (sp.exp(t * (-lam - c)), "exp(-(λ + c)*t)", r"e^{-(\lambda + c) t}"),
        (2 * sp.sqrt(lam * beta * t), "2*sqrt(β*λ*t)", r"2 \sqrt{\beta \lambda t}"),
        (sp.sqrt(p) * sp.sqrt(z), "sqrt(p)*sqrt(z)", r"\sqrt{p} \sqrt{z}"),
        (sp.besseli(0, z) / sp.factorial(n + 1), "I_0(z)/(n + 1)!", r"\frac{I_{0}(z)}{(n + 1)!}"),
        (sp.Sum(z**n, (n, 0, 5)) / c, "(1/c)*Sum(z**n, n = 0..5)", r"\frac{1}{c} \sum_{n=0}^{5} z^{n}"),
    ],
)
def test_the_order_of_a_page(expr, text, latex):
    formula = sr.Formula(expr)
    assert (str(formula), formula.latex(), sp.latex(formula)) == (text, latex, latex)


@pytest.mark.parametrize(
    "polynomial", [c**2 * z**2 - c * lam * z - beta * c, -c * z**2 + u * z + 1, p * z**2 + z + 7, z**2 - c]
)
@pytest.mark.parametrize(("side", "count"), [("left", 1), ("right", 1), ("right", 2)])
def test_radicals_are_the_roots_in_their_order(polynomial, side, count):
    values = {s: POINT[s.name] for s in polynomial.free_symbols - {z}}
    roots = sorted(sp.Poly(polynomial.subs(values), z).nroots(30))
    rows = str(sr.Formula(R(1), [RootFamily(R, polynomial, z, side, count)])).splitlines()[2:]
    sides = [row.split(" = ")[1] for row in rows]
    printed = [read(text.replace("∓", sign)) for text in sides for sign in ("-+" if "∓" in text else "+")]
    for mine, root in zip(printed, roots[:count] if side == "left" else roots[-count:], strict=True):
        assert abs(mine - root) < 1e-25


@pytest.mark.parametrize(
    ("count", "by_side", "ending"),
    [(3, True, "= 0"), (2, True, "with positive real part"), (2, False, "with the largest real parts")],
)
def test_the_words_say_which_roots_are_meant(count, by_side, ending):
    family = RootFamily(R, z**3 - 5 * z + 1, z, "right", count, by_side=by_side)
    assert str(sr.Formula(R(1), [family])).endswith(ending)
