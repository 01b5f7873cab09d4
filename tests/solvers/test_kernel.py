"""The inversion's kernel, against the formula that it restates and against the walk."""

from fractions import Fraction

import pytest
import sympy as sp

import symruin as sr
from symruin.numeric.runtime.work import Unresolved
from symruin.process import Process
from symruin.quantities import RUIN_PROBABILITY, RUIN_TIME_DENSITY, SURVIVAL_PROBABILITY
from symruin.solvers.rational import inversion
from symruin.solvers.rational.compiled import Compiled
from symruin.solvers.rational.kernel import Kernel
from symruin.solvers.rational.rough_roots import lundberg_rows
from tests.support import assert_digits

MIXTURE = sr.Mixture([sr.Erlang(2, rate="3/2"), sr.Exponential(rate=7)], ["2/5", "3/5"])
CYCLE = sr.PhaseType([1, 0, 0], [[-3, 3, 0], [0, -3, 3], [1, 0, -3]])
POISSON = sr.Exponential(rate="5/3")
CASES = {
    "a double pole": (Process(MIXTURE, POISSON, sp.Rational(7, 5)), RUIN_PROBABILITY, 3),
    "Erlang waits": (Process(CYCLE, sr.Erlang(2, rate=5), sp.Rational(9, 2)), SURVIVAL_PROBABILITY, 30),
    "volatility": (Process(sr.Erlang(2, rate=3), POISSON, sp.sqrt(2), sp.Rational(1, 9)), RUIN_TIME_DENSITY, "1/7"),
    "millions": (Process(sr.Erlang(3, rate="3e-6"), POISSON, sp.Integer(2 * 10**6)), RUIN_PROBABILITY, 10**7),
    "millionths": (Process(sr.Erlang(3, rate="3e6"), POISSON, sp.Rational(2, 10**6)), RUIN_TIME_DENSITY, "2e-4"),
}


@pytest.mark.parametrize("name", CASES)
def test_the_nodes_are_those_of_the_theory_to_the_unit(name):
    process, quantity, u = CASES[name]
    point, line, unit = {"u": Fraction(u), "t": Fraction(7, 3)}, Fraction(40, 3), 900 if name == "millionths" else 200
    places = range(0, 120, 17)
    ours, theirs = (
        kind(process, quantity).nodes(point, line, 1024, unit, places)(places) for kind in (Kernel, Compiled)
    )
    assert abs(theirs[0]) > 2**40
    assert max(abs(a - b) for a, b in zip(ours, theirs, strict=True)) <= 2


def test_a_formula_with_too_few_bits_for_the_unit_says_so():
    with pytest.raises(Unresolved):
        Compiled(*CASES["a double pole"][:2]).nodes(
            {"u": Fraction(3), "t": Fraction(2)}, Fraction(9), 64, 200, range(9)
        )


@pytest.mark.parametrize("name", ["a double pole", "Erlang waits"])
def test_the_polynomial_is_that_of_the_process(name):
    process, (s, delta) = CASES[name][0], sp.symbols("s delta")
    rows = [sp.Poly(list(map(sp.Rational, row)), s).as_expr() for row in lundberg_rows(process, 64)]
    expected = sp.Poly(process.lundberg_polynomial(s, delta), s)
    assert sp.expand(sp.Poly(rows, delta).as_expr() - expected.as_expr() / expected.LC()) == 0


@pytest.mark.parametrize(
    ("claims", "waits", "u", "t"),
    [
        (sr.Erlang(12, rate=9), POISSON, 2, 3),
        (sr.Erlang(6, rate=9), sr.Erlang(4, rate=5), 0, 2),
        (sr.Erlang(2, rate=3), POISSON, 25, "1/2"),
    ],
)
def test_clusters_of_roots_and_tiny_values_stay_in_the_kernel(claims, waits, u, t, monkeypatch):
    monkeypatch.setattr(inversion, "Compiled", None)
    model = sr.SparreAndersen(claims, waits=waits, loading="1/4")
    expected = model.ruin_probability(u, t, digits=24, method="walk")
    assert_digits(model.ruin_probability(u, t, digits=20, method="inversion"), expected, 20)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("rate", "u", "t"), [("1e-160", "3e160", 2), (3, 2, "1e-20")])
def test_what_doubles_cannot_hold_goes_to_the_formula(rate, u, t):
    model = sr.CramerLundberg(sr.Erlang(2, rate=rate), intensity="3/2", loading="1/4")
    expected = model.ruin_probability(u, t, digits=10, method="walk")
    assert_digits(model.ruin_probability(u, t, digits=6, method="inversion"), expected, 6)
