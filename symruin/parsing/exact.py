"""Every parameter and argument becomes exact here, once."""

import math
import numbers
from collections.abc import Iterator, Mapping, Set
from contextlib import contextmanager, suppress
from decimal import Decimal
from fractions import Fraction
from itertools import islice
from typing import Any

import mpmath
import numpy as np
import sympy as sp

from symruin import compat, limits
from symruin.errors import ModelError
from symruin.parsing import arithmetic
from symruin.parsing.formulas import Context, Roots, read
from symruin.parsing.inlining import written_out
from symruin.parsing.text import objections, parse_expression, shorten
from symruin.symbols import LOOPS

_DOUBLE_BITS = 53


@contextmanager
def about(name: str) -> Iterator[None]:
    """Put a name, such as an argument's, in front of any ModelError raised inside. An empty one changes nothing."""
    try:
        yield
    except ModelError as error:
        raise (ModelError(f"{name}: {error}") if name else error) from None


def exact(value: Any, name: str, *, infinite: bool = False) -> sp.Expr:
    """Return a number, text or expression as SymPy with no Float in it.

    A float means the decimal that was typed, or the simple fraction whose nearest double it is.

    >>> exact(1.1, "c"), exact(1 / 3, "c"), exact("1e-3", "c")
    (11/10, 1/3, 1/1000)
    """
    with about(name):
        result = arithmetic.checked(_convert(value))
    if result.is_Rational:
        return result
    if result.has(sp.nan, sp.zoo):
        raise ModelError(f"{name} is not a number (NaN, or a division by zero): give a finite number")
    if _is_infinite(result) and not (infinite and result == sp.oo):
        raise ModelError(f"{name} must be finite{', or inf' if infinite else ''}, not {shorten(result)}")
    return result


def exact_formula(value: Any, name: str) -> sp.Expr:
    r"""Return `exact` of a function, such as a density or a penalty, whose text may be in any syntax.

    >>> exact_formula(r"f(x) = a e^{-ax}, \quad x > 0, \quad a = 2", "expr")
    2*exp(-2*x)
    """
    if not isinstance(value, str):
        return exact(value, name)
    with about(name):
        reading = read(value)
        if reading.syntax == "python" and reading.links[0].has(sp.Symbol("e")):  # a parameter, also under a power
            reading = read(value, context=Context(e_is_symbol=True))
        if len(reading.links) > 1 or reading.integers:
            raise ModelError("expected a number or an expression, not an equation")
        if any(isinstance(definition, Roots) for definition in reading.definitions):
            raise ModelError("roots may not be named here: write them out")
        with objections(value):
            expr = written_out(reading.links[0], reading.definitions) if reading.definitions else reading.links[0]
        for test in reading.conditions:
            if test.xreplace({symbol: sp.Dummy(positive=True) for symbol in test.free_symbols}) != sp.true:
                raise ModelError(f"say by cases what holds where {shorten(test)} does not")
    return exact(expr, name)


def _is_infinite(expr: sp.Basic) -> bool:
    """Say whether infinity occurs other than as a limit of a sum or an integral."""
    parts = expr.args[:1] if isinstance(expr, LOOPS) else expr.args
    return expr is sp.oo or expr is sp.S.NegativeInfinity or any(map(_is_infinite, parts))


def without_floats(expr: sp.Basic) -> sp.Basic:
    """Return a SymPy object with each Float replaced by the exact number it means."""
    return expr.xreplace({number: _binary(number, compat.precision_of(number)) for number in expr.atoms(sp.Float)})


def is_float(value: Any) -> bool:
    """Say whether the input was rounded before it reached us."""
    rounded = isinstance(value, float | np.floating) or type(value).__name__ == "mpf"
    return rounded or (isinstance(value, sp.Basic) and value.has(sp.Float))


def sign(number: sp.Expr) -> int | None:
    """Return the sign of a real expression, or None where it depends on a symbol or is not real."""
    if number.is_Rational:  # SymPy's assumptions take a millisecond to say the same
        return (number.p > 0) - (number.p < 0)
    for candidate in _forms_of(number):
        if candidate.is_zero:
            return 0
        if candidate.is_extended_positive or candidate.is_extended_negative:
            return 1 if candidate.is_extended_positive else -1
    if number.is_number and number.is_extended_real:
        # Close to zero: SymPy raises the precision, and says so if no digit survives.
        try:
            return int(sp.sign(number.evalf(2, maxn=3 * limits.MAX_NUMBER_DIGITS, strict=True)))
        except ArithmeticError:
            if number.equals(0):
                return 0
            raise ModelError(f"cannot tell whether {shorten(number)} is zero: simplify it") from None
    return None


def _forms_of(number: sp.Expr) -> Iterator[sp.Expr]:
    """Yield the expression, and for a number ever more costly forms that may show its sign."""
    yield number
    if number.is_number:
        if not number.has(sp.Integral):
            with suppress(ArithmeticError):
                yield number.evalf(5, strict=True)
        yield sp.expand(number)
        yield sp.radsimp(number)


def _sign_of_parameter(number: sp.Expr) -> int | None:
    """Return the sign of a number, by quadrature if need be. That serves to check input, and proves nothing."""
    return sign(number.evalf(5) if number.has(sp.Integral) else number)


def real(value: Any, name: str, *, infinite: bool = False) -> sp.Expr:
    """Return an exact expression that is, or may be, real."""
    result = exact(value, name, infinite=infinite)
    if not result.is_Rational and result.is_extended_real is False:
        raise ModelError(f"{name} must be real, not {shorten(result)}")
    return result


def positive(value: Any, name: str) -> sp.Expr:
    """Return an exact expression that is, or may be, above 0."""
    result = real(value, name)
    if _sign_of_parameter(result) != 1 if result.is_number else result.is_positive is False:
        raise ModelError(f"{name} must be above 0, not {shorten(result)}")
    return result


def nonnegative(value: Any, name: str, *, infinite: bool = False) -> sp.Expr:
    """Return an exact expression that is, or may be, 0 or above."""
    result = real(value, name, infinite=infinite)
    if _sign_of_parameter(result) not in (0, 1) if result.is_number else result.is_extended_nonnegative is False:
        raise ModelError(f"{name} must be 0 or above, not {shorten(result)}")
    return result


def whole(value: Any, name: str, least: int, most: int) -> int:
    """Return a whole number within its limits."""
    result = exact(value, name)
    if not result.is_Integer or not least <= result <= most:
        raise ModelError(f"{name} must be a whole number from {least} to {most:,}, not {shorten(result)}")
    return int(result)


def checked_digits(digits: Any) -> int:
    """Return the number of significant digits asked for."""
    return whole(digits, "digits", 1, limits.MAX_DIGITS)


def as_symbol(value: Any, name: str) -> sp.Symbol:
    """Return a symbol, given one or its name."""
    result = exact(value, name)
    if not isinstance(result, sp.Symbol):
        raise ModelError(f"{name} must be a symbol, not {shorten(result)}")
    return result


def as_list(values: Any, name: str, most: int = limits.MAX_PHASES) -> list[Any]:
    """Return the items of a list, tuple, array or other ordered collection, by default within the limit on phases."""
    if isinstance(values, str | bytes | Mapping | Set) or not np.iterable(values):
        raise ModelError(f"{name} must be a list, not {shorten(values)}")
    items = list(islice(values, most + 1))
    if not 0 < len(items) <= most:
        raise ModelError(f"{name} must have from 1 to {most:,} entries")
    return items


def _convert(value: Any) -> sp.Expr:
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value[()]
    if isinstance(value, str):
        return parse_expression(value)
    if isinstance(value, sp.Expr) and not value.is_Matrix:
        arithmetic.check_powers(value)
        return without_floats(value)
    if isinstance(value, numbers.Rational) and not isinstance(value, bool):
        return sp.Rational(int(value.numerator), int(value.denominator))
    if isinstance(value, Decimal):
        return arithmetic.decimal(value) if value.is_finite() else _double(math.nan if value.is_nan() else float(value))
    if isinstance(value, float):
        return _double(float(value))
    if isinstance(value, np.floating):
        return _double(float(value)) if value == np.float64(value) and value.itemsize > 8 else _convert(str(value))
    if compat.is_binary(value) and compat.raw_parts(value)[1] == compat.ZERO:
        return _binary(value, _DOUBLE_BITS)
    if isinstance(value, complex | np.complexfloating) or compat.is_binary(value):
        return _convert(value.real) + sp.I * _convert(value.imag)
    raise ModelError(f"expected a number, text or a SymPy expression, not {type(value).__name__}")


def _double(value: float) -> sp.Expr:
    if not math.isfinite(value):
        return sp.nan if math.isnan(value) else sp.oo * int(math.copysign(1, value))
    typed = Decimal(repr(value))
    if len("".join(map(str, typed.as_tuple().digits)).strip("0")) >= 16:
        fraction = Fraction(value).limit_denominator(10**6)
        if float(fraction) == value:
            return sp.Rational(fraction.numerator, fraction.denominator)
    return arithmetic.decimal(typed)


def _binary(number: Any, precision: int) -> sp.Expr:
    """Return what a multiple-precision float means: the short decimal that rounds to it, or else itself."""
    negative, mantissa, exponent, bits = raw = compat.raw_parts(number)[0]
    number = compat.from_raw(mpmath.mp, raw)
    if not mantissa or (bits <= _DOUBLE_BITS == precision and abs(exponent + bits) < 1000):
        return _double(float(number))
    if max(abs(exponent + bits), bits) > 4 * limits.MAX_NUMBER_DIGITS:
        raise ModelError(f"a number may have at most {limits.MAX_NUMBER_DIGITS:,} digits")
    # An mpf does not know its precision, which the length of its mantissa only suggests.
    digits = compat.prec_to_dps(bits) - 5 if bits > precision else compat.prec_to_dps(precision)
    short = arithmetic.decimal(mpmath.nstr(number, max(digits, 1)))
    if mpmath.fdiv(short.p, short.q, prec=max(bits, precision), rounding="n") == number:
        return short
    return sp.Integer(-mantissa if negative else mantissa) * sp.Integer(2) ** exponent
