import math
import pickle
from decimal import ROUND_HALF_UP, Context, Decimal, localcontext
from fractions import Fraction

import mpmath
import numpy as np
import pytest
import sympy as sp

from symruin import Formula, ModelError
from symruin.numeric.runtime.machine import new_context
from symruin.value import exact_value, make_value


def value(text, digits=15):
    return Formula(text).evaluate(digits=digits)


@pytest.mark.parametrize(
    ("text", "digits", "shown"),
    [
        ("2/3", 5, "0.66667"),
        ("0.99999", 3, "1.00"),
        ("-12345", 2, "-1.2e+4"),
        ("1e-400/3", 4, "3.333e-401"),
        ("2 - I/300", 5, "(2.0000 - 0.0033j)"),
    ],
)
def test_str_shows_the_digits_asked_for(text, digits, shown):
    assert str(value(text, digits)) == shown


@pytest.mark.parametrize(
    "spec", [".3f", " .2f", "+.0f", "_.2f", ",.1f", "012.2f", "*^15.1f", "<14.3f", "=+14.1f", ".1%", ".6g", "#.6g"]
)
@pytest.mark.parametrize("top", [100_000, -100_000])
def test_formats_read_like_those_of_a_float(spec, top):
    assert format(value(f"{top}/7"), spec) == format(top / 7, spec)


def test_formats_keep_the_digits_and_show_no_noise():
    assert f"{value('2/3', 30):.25f}" == "0." + "6" * 24 + "7"
    assert f"{value('2/3', 4):.8f}" == "0.66670000"
    assert f"{value('2/3', 4):.4%}" == "66.6700%"
    assert f"{value('-2/3', 3):09}" == "-0000.667"
    assert f"{value('2/3', 3): }" == " 0.667"
    assert f"{value('2 + I/3'):>16.2f}" == "  (2.00 + 0.33j)"
    with pytest.raises(ValueError, match="invalid format"):
        format(value("2/3"), "d")
    with pytest.raises(ModelError, match="str"):
        format(Formula(sp.exp(-(10**7))).evaluate(), "f")


def test_rounding_does_not_pass_through_a_double():
    large = value("10**20 + 7/2 + 1/8", 30)
    assert [f(large) - 10**20 for f in (math.floor, math.ceil, math.trunc, int, round)] == [3, 4, 3, 3, 4]
    assert round(value("2/3"), 3) == 0.667
    assert abs(sp.Rational(round(value("2/3", 40), 30)) * 10**30 - int("6" * 29 + "7")) < 1e-9
    assert math.ceil(Formula(sp.exp(-(10**12))).evaluate()) == 1
    with pytest.raises(OverflowError):
        int(exact_value(math.inf, 15))


def test_a_part_lost_in_the_error_shows_no_digit():
    mp = new_context(400)
    noisy = make_value(mp.mpc("6e-98", 2), mp.mpf("3e-50"), 5, "formula")
    assert str(noisy) == "(0e-49 + 2.0000j)"
    assert noisy.real.digits == 0
    assert str(make_value(mp.mpc("6e-40", 2), mp.mpf("3e-70"), 5, "formula").imag) == "2.0000"


@pytest.mark.parametrize("kind", [float, Fraction, Decimal, mpmath.mpf, np.float32, np.longdouble, sp.Rational])
def test_it_compares_by_value(kind):
    v = value("5/2")
    assert v == kind(2.5)
    assert v != kind(2.25)
    assert v > kind(2.25)
    assert v < kind(250.0)
    assert v > kind(0.0) and v > kind(-250.0)


def test_comparison_with_extremes():
    v, zero, infinite = value("5/2"), exact_value(0, 15), exact_value(math.inf, 15)
    huge, tiny = Decimal("1e999999999"), Decimal("1e-999999999")
    assert -v < zero < tiny < v < huge < infinite
    assert zero == Decimal(0)
    assert infinite == sp.oo
    assert not any(v < nan or v == nan for nan in (math.nan, sp.nan, mpmath.nan))
    with pytest.raises(TypeError, match="no order"):
        assert value("I") < 1


@pytest.mark.parametrize(("text", "number"), [("-1", -1), ("5/2", 2.5), ("-1 - I", -1 - 1j), ("I/4 - 3", 0.25j - 3)])
def test_equal_numbers_have_one_hash(text, number):
    assert {number: "found"}[value(text)] == "found"


def test_arithmetic_keeps_its_precision():
    with mpmath.workdps(5):
        total = 2 * value("1/3", 40) + Fraction(1, 7)
    assert abs(sp.Rational(total) - sp.Rational(17, 21)) < 1e-40
    assert value("2/3") * mpmath.inf == value("2/3") + math.inf == sp.oo


def test_pickling_keeps_everything():
    v = value("2/3 + I/7", 40)
    copy = pickle.loads(pickle.dumps(v))
    assert (copy, copy.digits, copy.method, copy.error) == (v, 40, v.method, v.error)


@pytest.mark.parametrize("power", [0, 6000, -6000])
def test_more_digits_than_python_prints_of_an_int(power):
    mp = new_context(17_000)
    v = make_value(mp.mpf(10) ** power * 20 / 3, mp.zero, 5000, "formula")
    assert str(v) == "6." + "6" * 4998 + "7" + (f"e{power:+}" if power else "")
    assert f"{v:.4500e}" == "6." + "6" * 4499 + f"7e{power:+}"
    assert f"{v:.2e}" == f"6.67e{power:+}"
    assert str(make_value(mp.mpc(1, -1) * v, mp.zero, 5000, "formula")) == f"({v} - {v}j)"
    for protocol in range(pickle.HIGHEST_PROTOCOL + 1):
        assert pickle.loads(pickle.dumps(v, protocol)) == v


def test_text_is_rounded_like_a_decimal():
    mp = new_context(200)
    for top in (1, 5, 125, 995, 9995, 99_999, 123_456_789):
        for power in range(-40, 40, 3):
            with localcontext(Context(200)):
                true = -top * Decimal(2) ** power
            for digits in (1, 2, 3, 12):
                shown = Decimal(str(make_value(mp.ldexp(-top, power), mp.zero, digits, "formula")))
                assert shown == Context(digits, ROUND_HALF_UP).plus(true)
                assert len(shown.as_tuple().digits) == digits


def test_mpmath_reads_every_bit():
    mp = new_context(200)
    assert abs(mp.mpf(value("2/3", 40)) * 3 - 2) < 1e-40
    assert abs(mp.convert(value("2/3 + I/7", 40)) * 21 - mp.mpc(14, 3)) < 1e-39
