"""Other names for the parts of a formula."""

import pytest
import sympy as sp

import symruin as sr
from symruin.formula.page import shown
from symruin.formula.record import folded, page_of
from symruin.symbols import beta, c, delta, p, u

MODEL = sr.CramerLundberg(sr.Erlang(3, rate=beta), intensity=0.5, premium_rate=c)
g, x = sp.symbols("g x")


def test_definitions_and_symbols_change_at_once():
    moment = MODEL.symbolic.ruin_time_moment(u, 1).rename({"R": "r", beta: "c", "c": "beta"})
    expected = MODEL.subs({beta: 3, c: 2}).ruin_time_moment(0.7, 1)
    assert float(moment.evaluate({c: 3, beta: 2, u: 0.7})) == pytest.approx(float(expected), rel=1e-14)
    assert "R" not in str(moment)


def test_guards_follow_the_new_names():
    claims = sr.Mixture([sr.Exponential(rate=2), sr.Exponential(rate=3)], weights=[p, 1 - p])
    model = sr.CramerLundberg(claims, intensity=2, premium_rate=9)
    transform = model.symbolic.ruin_time_transform(u, delta).rename({"p": "q", "delta": "d"})
    expected = model.subs({p: 0.25}).ruin_time_transform(0.7, 2 + 1j)
    assert complex(transform.evaluate({"q": 0.25, u: 0.7, "d": 2 + 1j, p: -1})) == pytest.approx(complex(expected))
    with pytest.raises(sr.ModelError, match="density"):
        transform.evaluate({"q": -1, u: 0.7, "d": 2})


def test_a_name_that_only_the_page_shows():
    formula = folded(sr.Formula(g * sp.exp(g), [sp.Eq(g, sp.sqrt(x + 2))])).rename({"g": "h", "x": "v"})
    assert [str(d.lhs) for d in page_of(formula).where] == ["h"]
    assert float(formula.evaluate({"v": 2})) == pytest.approx(2 * float(sp.exp(2)))


@pytest.mark.parametrize(
    "mapping", [{"Q": "r"}, {"R": "u"}, {"c": "R"}, {"R": "r", "c": "r"}, {"R": "2 r"}, {"R": 2}, "R"]
)
def test_a_missing_name_or_a_clash_is_refused(mapping):
    with pytest.raises(sr.ModelError):
        MODEL.symbolic.ruin_probability(u).rename(mapping)


def test_a_name_that_the_printers_chose():
    long = g * x + u * x**2
    formula = sr.Formula(sp.sin(long) / sp.cos(long))
    (name,) = (d.lhs for d in shown(formula).where)
    after = formula.rename({name: "w"})
    assert [str(d.lhs) for d in shown(after).where] == ["w"]
    assert after == formula
