"""Bad input gets an error that names the cause, and the limits are above what users bring."""

import numpy as np
import pytest
import sympy as sp

import symruin as sr
from symruin import limits
from symruin.symbols import beta, u
from tests.support import ROOT, assert_digits

CLAIMS = sr.Exponential(rate=2)
MODEL = sr.CramerLundberg(CLAIMS, intensity=3, premium_rate=2)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"intensity": 3}, "premium_rate and loading.*neither"),
        ({"intensity": 3, "premium_rate": 2, "loading": 1}, "premium_rate and loading.*both"),
        ({"intensity": -3, "loading": 1}, "intensity"),
        ({"intensity": 0, "loading": 1}, "intensity"),
        ({"intensity": float("nan"), "loading": 1}, "intensity"),
        ({"intensity": 3, "premium_rate": -2}, "premium_rate"),
        ({"intensity": 3, "premium_rate": "1,1"}, "premium_rate.*comma"),
        ({"intensity": 3, "premium_rate": "9**9**9"}, "premium_rate"),
        ({"intensity": 3, "premium_rate": "1e999999999"}, "premium_rate"),
        ({"intensity": 3, "loading": -1.5}, "loading must be -1 or above"),
    ],
)
def test_bad_model(keywords, message):
    with pytest.raises(sr.ModelError, match=message):
        sr.CramerLundberg(CLAIMS, **keywords)


@pytest.mark.parametrize(
    ("quantity", "arguments", "keywords", "message"),
    [
        ("ruin_probability", [-1], {}, r"\bu\b.*0 or above"),
        ("ruin_probability", [[1, -1]], {}, r"\bu\b.*0 or above"),
        ("ruin_probability", [1, -2], {}, r"\bt\b.*0 or above"),
        ("ruin_probability", [float("nan")], {}, r"\bu\b"),
        ("ruin_probability", [1, np.nan], {}, r"\bt\b"),
        ("ruin_probability", [u], {}, r"\bu\b.*model.symbolic"),
        ("ruin_probability", [[1, 2], [1, 2, 3]], {}, "broadcast|shape"),
        ("ruin_probability", [1, 2], {"method": "inverson"}, "method.*inversion"),
        ("ruin_probability", [1], {"digits": 0}, "digits"),
        ("ruin_probability", [1], {"digits": 2.5}, "digits"),
        ("ruin_probability", [1], {"digits": limits.MAX_DIGITS + 1}, "digits"),
        ("ruin_probability", [np.zeros((2000, 1)), np.ones(2000)], {}, "cells"),
        ("ruin_time_density", [1, "inf"], {}, r"\bt\b"),
        ("ruin_time_density", [1, 2], {"conditional": "yes"}, "conditional"),
        ("ruin_time_transform", [1, -2], {}, "delta"),
        ("ruin_time_moment", [1, -1], {}, r"\bk\b"),
        ("ruin_time_moment", [1, limits.MAX_MOMENT + 1], {}, r"\bk\b"),
        ("methods", ["ruin_probabilty"], {}, "quantity.*ruin_probability"),
    ],
)
def test_bad_call(quantity, arguments, keywords, message):
    with pytest.raises(sr.ModelError, match=message):
        getattr(MODEL, quantity)(*arguments, **keywords)


def test_a_symbol_left_in_the_model():
    model = sr.CramerLundberg(sr.Exponential(rate=beta), intensity=3, premium_rate=2)
    with pytest.raises(sr.ModelError, match=r"beta.*subs"):
        model.ruin_probability(1)
    assert model.subs({beta: 2}) == MODEL


def test_a_method_that_does_not_apply_lists_those_that_do():
    with pytest.raises(sr.UnsupportedError, match=r"walk.*roots"):
        MODEL.ruin_probability(1, method="walk")


def test_text_is_not_executed(tmp_path):
    marker = tmp_path / "marker"
    text = f"open({str(marker)!r}, 'w')"
    for read in (sr.parse_model, sr.parse_law, sr.Formula, MODEL.ruin_probability):
        with pytest.raises(sr.ModelError):
            read(text)
    assert not marker.exists()


def test_too_much_work_is_refused():
    with pytest.raises(sr.PrecisionError, match="work"):
        MODEL.ruin_probability(10, 10**7, method="walk")


def test_a_thousand_digits():
    assert_digits(MODEL.ruin_probability(5, digits=1000), 3 * sp.exp(sp.Rational(-5, 2)) / 4, 1000)


@pytest.mark.slow
def test_two_hundred_phases():
    model = sr.CramerLundberg(sr.Erlang(200, mean=2), intensity=3, loading="1/4")
    assert_digits(model.ruin_probability(0), "0.8", 15)


def test_the_manual_states_every_limit():
    manual = "".join(page.read_text(encoding="utf-8") for page in (ROOT / "docs").rglob("*.md"))
    stated = {name: f"`{name}` | {value:,} |" for name, value in vars(limits).items() if name.startswith("MAX_")}
    assert [row for row in stated.values() if row not in manual] == []
