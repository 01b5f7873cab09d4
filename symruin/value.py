"""A number that keeps its digits."""

import decimal
import math
import numbers
import operator
import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import sympy as sp
from mpmath import libmp

from symruin.errors import ModelError
from symruin.numeric.machine import new_context
from symruin.numeric.precision import bits_for
from symruin.parsing.exact import exact

Raw = tuple[int, int, int, int]
_LONGEST_FIXED = 100_000


def _arithmetic(operation: Callable[[Any, Any], Any]) -> tuple[Callable[..., Any], Callable[..., Any]]:
    def apply(value: "Value", other: Any, swapped: bool) -> Any:
        if isinstance(other, Value):
            other = other._sympy_()
        elif not isinstance(other, sp.Expr):
            if not isinstance(other, numbers.Number):
                return NotImplemented
            other = (
                sp.sympify(other) if isinstance(other, float) and not math.isfinite(other) else exact(other, "operand")
            )
        result = operation(other, value._sympy_()) if swapped else operation(value._sympy_(), other)
        return result.evalf(libmp.prec_to_dps(value._bits)) if result.is_number and not result.is_Atom else result

    return (lambda self, other: apply(self, other, False)), (lambda self, other: apply(self, other, True))


def _comparison(test: Callable[[int, int], bool]) -> Callable[..., Any]:
    def compare(value: "Value", other: Any) -> Any:
        if not _is_number(other):
            return NotImplemented
        order = None if value._imag != libmp.fzero else _order(value._real, other)
        if order is None and other == other:
            raise TypeError("complex numbers have no order")
        return order is not None and test(order, 0)

    return compare


@dataclass(frozen=True, eq=False, repr=False)
class Value:
    """A real, complex or infinite number, right to `digits` significant digits.

    `method` says how it was made. `error` is absolute: an estimate, or a bound when `proved`. The digits of a
    complex value are counted from its larger part. Arithmetic gives a plain SymPy number, with no promise on digits.

    >>> from symruin import Formula
    >>> v = Formula("exp(-1000)").evaluate(digits=20)
    >>> v
    5.0759588975494567653e-435
    >>> f"{v:.3e}", 0 < v < 1
    ('5.076e-435', True)
    """

    _real: Raw
    _imag: Raw
    _error: Raw
    digits: int
    method: str
    proved: bool = False

    @property
    def _bits(self) -> int:
        return _stored_bits(self.digits)

    @property
    def error(self) -> sp.Expr:
        """The absolute error of the stored number."""
        return _float(self._error, 53)

    @property
    def real(self) -> "Value":
        """The real part."""
        return self._part(self._real)

    @property
    def imag(self) -> "Value":
        """The imaginary part."""
        return self._part(self._imag)

    def _part(self, raw: Raw) -> "Value":
        error = libmp.fzero if raw == self._imag == libmp.fzero else self._error
        return Value(raw, libmp.fzero, error, self._digits_of(raw), self.method, self.proved)

    def _digits_of(self, raw: Raw) -> int:
        """Return how many digits of one part reach down to the last digit of the larger."""
        if not (raw[1] and self._real[1] and self._imag[1]):
            return self.digits
        behind = max(map(_decimal_exponent, (self._real, self._imag))) - _decimal_exponent(raw)
        return max(self.digits - behind, 1)

    def conjugate(self) -> "Value":
        """Return the complex conjugate."""
        return Value(self._real, libmp.mpf_neg(self._imag), self._error, self.digits, self.method, self.proved)

    @property
    def _mpf_(self) -> Raw:
        if self._imag != libmp.fzero:
            raise AttributeError("_mpf_")
        return self._real

    @property
    def _mpc_(self) -> tuple[Raw, Raw]:
        if self._imag == libmp.fzero:
            raise AttributeError("_mpc_")
        return self._real, self._imag

    def _sympy_(self) -> sp.Expr:
        return _float(self._real, self._bits) + sp.I * _float(self._imag, self._bits)

    def __float__(self) -> float:
        if self._imag != libmp.fzero:
            raise TypeError("a complex value has no float: use complex()")
        return float(libmp.to_float(self._real, rnd="n"))

    def __complex__(self) -> complex:
        return complex(float(self.real), float(self.imag))

    def __int__(self) -> int:
        return int(self._sympy_())

    def __round__(self, places: int | None = None) -> Any:
        return int(round(self._sympy_())) if places is None else round(float(self), places)  # noqa: RUF046

    def __bool__(self) -> bool:
        return self._real != libmp.fzero or self._imag != libmp.fzero

    def __str__(self) -> str:
        return format(self, "")

    __repr__ = __str__

    def _repr_latex_(self) -> str:
        text = re.sub(r"e\+?(-?\d+)", r" \\times 10^{\1}", str(self))
        return "$" + text.replace("inf", r"\infty").replace("j", r"\,i") + "$"

    def __format__(self, spec: str) -> str:
        if not re.search(r"\.\d|[eEfFgGn%]$|^[-+]|,", spec):
            return format(
                self._text(lambda part: _text(part._real, part.digits)), ">" + spec if spec.isdigit() else spec
            )
        return self._text(lambda part: part._formatted(spec))

    def _text(self, show: Callable[["Value"], str]) -> str:
        if self._imag == libmp.fzero:
            return show(self)
        imaginary = show(self.imag).strip().lstrip("+-")
        return f"({show(self.real)} {'-' if self._imag[0] else '+'} {imaginary}j)"

    def _formatted(self, spec: str) -> str:
        if not self._real[1]:
            return format(float(self), spec)
        places = re.search(r"\.(\d+)", spec)
        if spec[-1] in "fF%" and _decimal_exponent(self._real) > _LONGEST_FIXED:
            raise ModelError("the value is too large for a fixed-point format: use 'e'")
        with decimal.localcontext(decimal.Context(rounding=decimal.ROUND_HALF_EVEN)):
            # Past its own digits a value prints as zeros, not as the noise in its guard digits.
            shown = (
                int(places.group(1)) + (_decimal_exponent(self._real) + 1 if spec[-1] in "fF%" else 1) if places else 0
            )
            kept = self.digits + 3 if places and shown < self.digits else self.digits
            text = format(decimal.Decimal(libmp.to_str(self._real, kept, strip_zeros=False)), spec)
        return text

    def __eq__(self, other: Any) -> bool:
        if not _is_number(other):
            return NotImplemented
        real, imaginary = other.as_real_imag() if isinstance(other, sp.Expr) else (other.real, other.imag)
        return _order(self._real, real) == 0 and _order(self._imag, imaginary) == 0

    def __hash__(self) -> int:
        if self._imag != libmp.fzero:
            return hash(libmp.mpc_hash((self._real, self._imag)))
        return hash(libmp.mpf_hash(self._real) if self._real[1] else float(self))

    __lt__, __le__ = _comparison(operator.lt), _comparison(operator.le)
    __gt__, __ge__ = _comparison(operator.gt), _comparison(operator.ge)
    __add__, __radd__ = _arithmetic(operator.add)
    __sub__, __rsub__ = _arithmetic(operator.sub)
    __mul__, __rmul__ = _arithmetic(operator.mul)
    __truediv__, __rtruediv__ = _arithmetic(operator.truediv)
    __pow__, __rpow__ = _arithmetic(operator.pow)

    def __neg__(self) -> sp.Expr:
        return -self._sympy_()

    def __pos__(self) -> sp.Expr:
        return self._sympy_()

    def __abs__(self) -> sp.Expr:
        return _float(libmp.mpc_abs((self._real, self._imag), self._bits, "n"), self._bits)


numbers.Complex.register(Value)


def make_value(number: Any, error: Any, digits: int, method: str, proved: bool = False) -> Value:
    """Return the Value for an mpmath number and its error. The rounding for storage is added to the error."""
    total, parts = libmp.mpf_pos(error._mpf_, 53, "u"), []
    for raw in (number.real._mpf_, number.imag._mpf_):
        stored = libmp.mpf_pos(raw, _stored_bits(digits), "n")
        if stored != raw:
            total = libmp.mpf_add(total, libmp.mpf_abs(libmp.mpf_sub(stored, raw, 53, "u")), 53, "u")
        parts.append(stored)
    return Value(_plain(parts[0]), _plain(parts[1]), _plain(total), digits, method, proved)


def exact_value(number: int | float, digits: int, proved: bool = False) -> Value:
    """Return the Value for a small integer or infinity that theory gives without any computation."""
    return Value(
        _plain(libmp.from_float(float(number))), _plain(libmp.fzero), _plain(libmp.fzero), digits, "exact", proved
    )


def quotient(top: Value, bottom: Value, digits: int) -> Value:
    """Return top/bottom for real values of 0 or above that have more than `digits` digits."""
    mp = _context(top._bits + 16)
    above, below, above_error, below_error = map(mp.make_mpf, (top._real, bottom._real, top._error, bottom._error))
    ratio = above / below
    error = (above_error + ratio * (below_error + mp.ldexp(below, 2 - mp.prec))) / (below - below_error)
    return make_value(ratio, error if mp.isfinite(ratio) else mp.zero, digits, top.method, top.proved and bottom.proved)


_context = lru_cache(maxsize=8)(new_context)


def _stored_bits(digits: int) -> int:
    return bits_for(digits) - 2


def _plain(raw: Any) -> Raw:
    """Return the parts as Python integers, so that a pickle needs no optional package."""
    return int(raw[0]), int(raw[1]), int(raw[2]), int(raw[3])


def _float(raw: Raw, bits: int) -> sp.Expr:
    if raw[1]:
        return sp.Float._new((raw[0], libmp.MPZ(raw[1]), raw[2], raw[3]), bits)
    return {libmp.fzero: sp.S.Zero, libmp.finf: sp.oo, libmp.fninf: -sp.oo}[raw]


def _decimal_exponent(raw: Raw) -> int:
    return int(libmp.to_digits_exp(raw, 20)[2])


def _text(raw: Raw, digits: int) -> str:
    if not raw[1]:
        return {libmp.fzero: "0", libmp.finf: "inf", libmp.fninf: "-inf"}[raw]
    text = libmp.to_str(raw, digits, strip_zeros=False, min_fixed=-6, max_fixed=digits)
    return re.sub(r"\.(?=e|$)", "", text)


def _is_number(other: Any) -> bool:
    return bool(other.is_number) if isinstance(other, sp.Expr) else isinstance(other, numbers.Number)


def _order(raw: Raw, other: Any) -> int | None:
    """Return the sign of raw - other, exactly, or None if the other is not a real number."""
    if isinstance(other, sp.Expr) and not other.is_Rational:
        other = other if other.is_Number else other.evalf(libmp.prec_to_dps(raw[3]) + 30)
        if not other.is_extended_real:
            return None
        other = other if other.is_Float or other.is_Rational else float(other)
    if isinstance(other, decimal.Decimal) and other.is_finite():
        other = sp.Rational(*other.as_integer_ratio())
    if isinstance(other, numbers.Rational):
        scaled = libmp.mpf_mul(raw, libmp.from_int(int(other.denominator)))
        return int(libmp.mpf_cmp(scaled, libmp.from_int(int(other.numerator))))
    if not hasattr(other, "_mpf_") and (other != other or other.imag):
        return None
    theirs = other._mpf_ if hasattr(other, "_mpf_") else libmp.from_float(float(other.real))
    return None if theirs == libmp.fnan else int(libmp.mpf_cmp(raw, theirs))
