from decimal import Decimal
from fractions import Fraction

import mpmath
import numpy as np
import pytest
import sympy as sp

from symruin import ModelError
from symruin.parsing.exact import exact, nonnegative, positive, sign, whole

TYPED = [1.1, "1.1", "11/10", Decimal("1.1"), Fraction(11, 10), np.float32(1.1), np.array(1.1), mpmath.mpf("1.1")]


@pytest.mark.parametrize("given", [*TYPED, *(sp.Float("1.1", digits) for digits in (3, 5, 15, 30))])
def test_a_number_means_the_decimal_that_was_typed(given):
    assert exact(given, "c") == sp.Rational(11, 10)


@pytest.mark.parametrize("text", ["1.2345678901234567", "0.12345678901234567890123"])
def test_a_long_sympy_float_means_its_decimal(text):
    assert exact(sp.Float(text), "c") == sp.Rational(text)


def test_a_double_next_to_a_simple_fraction_means_the_fraction():
    assert exact(22 / 7, "c") == sp.Rational(22, 7)
    assert exact(0.333333333333333, "c") == sp.Rational("0.333333333333333")


@pytest.mark.parametrize(
    "given",
    [np.nan, np.inf, "1/0", True, None, [1], Decimal("sNaN"), mpmath.mpf("1e99999"), sp.Pow(9, 9**9, evaluate=False)],
    ids=lambda given: type(given).__name__,
)
def test_bad_numbers_name_their_argument(given):
    with pytest.raises(ModelError, match=r"^rate"):
        exact(given, "rate")


def test_ranges():
    assert nonnegative("inf", "t", infinite=True) == sp.oo
    assert whole(3.0, "k", 0, 5) == 3
    for check, given in ((positive, 0), (positive, "I"), (nonnegative, "3 - pi")):
        with pytest.raises(ModelError, match=r"^u must be"):
            check(given, "u")


def test_sign_sees_a_hidden_zero():
    zero = 1 / (sp.sqrt(2) - 1) - sp.sqrt(2) - 1
    assert (sign(zero), sign(zero - sp.Rational(1, 10**300)), sign(sp.Symbol("a"))) == (0, -1, None)


def test_the_floats_of_gmpy2_are_read():
    mpfr = pytest.importorskip("gmpy2").mpfr
    assert [exact(mpfr(text), "t", infinite=True) for text in ("0", "2.3", "inf")] == [0, sp.Rational(23, 10), sp.oo]
