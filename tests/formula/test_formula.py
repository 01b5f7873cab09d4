"""A Formula computes what it shows, and can be changed, written out and exported."""

import pickle

import pytest
import sympy as sp

import symruin as sr
from symruin.symbols import beta, c, lam, t, u, x
from tests.support import assert_digits, matrix_ruin, mp, run_python

k = sp.Symbol("k", integer=True)
POINT = {"beta": "5/2", "lam": "3/2", "c": "2.3", "u": "0.7"}
SERIES = sr.Formula(sp.Sum(x**k / sp.factorial(k), (k, 2, sp.oo)))


def model(shape):
    return sr.CramerLundberg(sr.Erlang(shape, rate=beta), intensity=lam, premium_rate=c)


def ruin(shape):
    return model(shape).symbolic.ruin_probability(u)


def expected_ruin(shape, premium="2.3"):
    rows = [[sp.Rational(5, 2) * ((j == i + 1) - (j == i)) for j in range(shape)] for i in range(shape)]
    return matrix_ruin([1] + [0] * (shape - 1), rows, "3/2", premium, "0.7")


def test_change_the_expression_and_the_number_changes():
    formula = ruin(3)
    assert_digits(sr.Formula(formula.expr, formula.where).evaluate(POINT, digits=30), expected_ruin(3), 30)
    changed = sr.Formula(3 * formula.expr + 2, formula.where)
    assert_digits(changed.evaluate(POINT, digits=30), 3 * expected_ruin(3) + 2, 30)


def test_change_a_definition_and_the_number_changes():
    formula = ruin(3)
    where = [definition.xreplace({c: 2 * c}) for definition in formula.where]
    assert_digits(sr.Formula(formula.expr, where).evaluate(POINT, digits=30), expected_ruin(3, "4.6"), 30)


def test_subs_takes_numbers_and_expressions():
    formula = ruin(3).subs({beta: "5/2", c: 2 * sp.Symbol("i")})
    assert {symbol.name for symbol in formula.free_symbols} == {"u", "lam", "i"}
    assert_digits(formula.evaluate({"λ": 1.5, "i": 1.15, u: 0.7}, digits=30), expected_ruin(3), 30)


def test_subs_keeps_the_conditions():
    with pytest.raises(sr.ModelError, match="needs"):
        ruin(3).subs({beta: "5/2", lam: "3/2"}).evaluate({c: "1.8", u: 2})
    with pytest.raises(sr.ModelError, match="beta must be positive"):
        ruin(3).subs({beta: -2})


def test_truncate_keeps_the_first_terms():
    assert SERIES.truncate(2).explicit() == x**2 / 2 + x**3 / 6
    assert SERIES.truncate(0).evaluate({x: 3}) == 0
    assert_digits(SERIES.truncate(2).evaluate({x: 3}), 9, 15)


def test_a_truncated_derived_series_approaches_the_whole():
    density, point = model(1).symbolic.ruin_time_density(u, t, method="bessel"), POINT | {"t": 2}
    few, more, whole = (f.evaluate(point) for f in (density.truncate(1), density.truncate(3), density))
    assert 0 < few < more < whole
    assert_digits(density.truncate(40).evaluate(point, digits=12), whole, 12)


@pytest.mark.parametrize("shape", [1, 2])
def test_explicit_is_plain_sympy(shape):
    expr = ruin(shape).explicit()
    assert expr.free_symbols == {u, beta, lam, c}
    assert_digits(expr.subs({s: sp.Rational(POINT[s.name]) for s in expr.free_symbols}), expected_ruin(shape), 40)


def test_explicit_refuses_a_root_with_no_radicals():
    with pytest.raises(sr.UnsupportedError, match="degree 5"):
        ruin(5).explicit()


def test_lambdify_broadcasts_and_pickles():
    function = pickle.loads(pickle.dumps(ruin(3).subs({beta: "5/2", lam: "3/2"}).lambdify(c, "u", digits=30)))
    for value, premium in zip(function([2.3, 4.6], 0.7), ["2.3", "4.6"], strict=True):
        assert_digits(value, expected_ruin(3, premium), 30)
    with pytest.raises(sr.ModelError, match="lambdify needs beta"):
        ruin(3).lambdify(c, u, lam)


def test_a_pickled_formula_reads_and_runs_the_same():
    formula = ruin(3)
    copy = pickle.loads(pickle.dumps(formula))
    assert (copy, str(copy), copy.latex(steps=True)) == (formula, str(formula), formula.latex(steps=True))
    assert_digits(copy.evaluate(POINT, digits=30), expected_ruin(3), 30)


def test_displays_show_definitions_conditions_and_steps():
    formula = ruin(3)
    for text in (str(formula), formula.pretty(), formula.latex(), formula._repr_latex_()):
        assert "where" in text and "provided" in text
    assert formula.steps[0].text.replace("delta", "δ") in formula.pretty(steps=True)
    assert r"\lambda" in formula.latex() and formula.latex().count("{") == formula.latex().count("}")


def test_a_name_stays_text_in_latex():
    assert r"\input" not in sr.Formula(2 * sp.Symbol(r"\input{notes}")).latex()


ALONE = """
import sys
sys.modules.update(sympy=None, symruin=None, numpy=None)
import mpmath, exported
print(mpmath.nstr(exported.value(**{point!r}, digits=40), 40))
assert mpmath.mp.prec == 53
"""


def exported(formula, point, folder):
    (folder / "exported.py").write_text(formula.to_python(), encoding="utf-8")
    return run_python("-c", ALONE.format(point=point), cwd=folder)


def test_exported_roots_run_with_mpmath_alone(tmp_path):
    done = exported(ruin(3), POINT, tmp_path)
    assert done.returncode == 0, done.stderr
    assert_digits(done.stdout.strip(), expected_ruin(3), 40)


@pytest.mark.parametrize("time", [0, 2.5])
def test_an_exported_series_runs_with_mpmath_alone(time, tmp_path):
    done = exported(model(1).symbolic.ruin_time_density(u, t, method="bessel"), POINT | {"t": time}, tmp_path)
    assert done.returncode == 0, done.stderr
    expected = model(1).subs({name: POINT[name] for name in ("beta", "lam", "c")})
    assert_digits(done.stdout.strip(), expected.ruin_time_density("0.7", time, digits=44), 40)


def test_an_export_enforces_the_conditions(tmp_path):
    assert "the formula needs" in exported(ruin(3), POINT | {"c": "1.7"}, tmp_path).stderr.splitlines()[-1]


def test_a_name_stays_text_in_an_export(tmp_path):
    done = exported(sr.Formula(sp.exp(sp.Symbol("a\nprint(7)"))), {"a_print_7": 2}, tmp_path)
    assert done.returncode == 0, done.stderr
    assert_digits(done.stdout.strip(), mp.exp(2), 40)
