"""A number that keeps its digits."""

import decimal
import math
import numbers
import operator
import re
import sys
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import sympy as sp

from symruin.compat import INFINITY, MINUS_INFINITY, ZERO, Raw, ReadByMpmath, from_raw, prec_to_dps
from symruin.errors import ModelError
from symruin.numeric.objects import Entry, as_sympy, context
from symruin.numeric.raw_floats import as_mpf, as_raw, compared, decimal_exponent, decimal_text, magnitude
from symruin.numeric.runtime.precision import bits_for
from symruin.parsing.exact import exact

_LONGEST_FIXED = 100_000  # digits on one side of the point, when every one must be written out
_PARTS = ("_real", "_imag", "_error")
_SPEC = re.compile(
    r"(?:(?P<fill>.)?(?P<align>[<>=^]))?(?P<sign>[-+ ]?)#?(?P<zero>0?)(?P<width>\d*)(?P<group>[,_]?)"
    r"(?:\.(?P<places>\d+))?(?P<kind>[eEfFgGn%]?)",
    re.DOTALL,
)


def _arithmetic(operation: Callable[[Any, Any], Any]) -> tuple[Callable[..., Any], Callable[..., Any]]:
    def apply(value: "Value", other: Any, swapped: bool) -> Any:
        if isinstance(other, Value):
            other = other._sympy_()
        elif not isinstance(other, sp.Expr):
            if not isinstance(other, numbers.Number):
                return NotImplemented
            other = sp.sympify(float(other)) if _is_special(other) else exact(other, "operand")  # type: ignore[arg-type]
        result = operation(other, value._sympy_()) if swapped else operation(value._sympy_(), other)
        return result.evalf(prec_to_dps(value._bits)) if result.is_number and not result.is_Atom else result

    return (lambda self, other: apply(self, other, False)), (lambda self, other: apply(self, other, True))


def _comparison(test: Callable[[int, int], bool]) -> Callable[..., Any]:
    def compare(value: "Value", other: Any) -> Any:
        if not _is_number(other):
            return NotImplemented
        order = None if value._imag != ZERO else compared(value._real, other)
        if order is None and other == other and other is not sp.nan:
            raise TypeError("complex numbers have no order")
        return order is not None and test(order, 0)

    return compare


@dataclass(frozen=True, eq=False, repr=False)
class Value(ReadByMpmath, Entry):
    """A real, complex or infinite number, right to `digits` significant digits.

    `method` says how it was made. `error` is absolute: an estimate, or a bound when `proved`. The digits of a
    complex value are counted from its larger part, and a part lost in the error has none: `0e-20` is a part below
    1e-20 in size. Arithmetic gives a plain SymPy number, with no promise on digits.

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
        error = ZERO if raw == self._imag == ZERO else self._error
        return Value(raw, ZERO, error, self._digits_of(raw), self.method, self.proved)

    def _digits_of(self, raw: Raw) -> int:
        """Return how many digits of one part reach down to the last digit of the larger."""
        if not (raw[1] and self._real[1] and self._imag[1]):
            return self.digits
        behind = max(map(decimal_exponent, (self._real, self._imag))) - decimal_exponent(raw)
        if behind < self.digits:
            return self.digits - behind
        return int(magnitude(raw) > 32 * as_mpf(self._error))

    def conjugate(self) -> "Value":
        """Return the complex conjugate."""
        imag = as_raw(context(53).fneg(as_mpf(self._imag), exact=True))
        return Value(self._real, imag, self._error, self.digits, self.method, self.proved)

    def _sympy_(self) -> sp.Expr:
        return _float(self._real, self._bits) + sp.I * _float(self._imag, self._bits)

    def __float__(self) -> float:
        if self._imag != ZERO:
            raise TypeError("a complex value has no float: use complex()")
        return float(as_mpf(self._real))

    def __complex__(self) -> complex:
        return complex(float(self.real), float(self.imag))

    def _fraction(self) -> Fraction:
        if self._imag != ZERO:
            raise TypeError("a complex value cannot be rounded: use its real and imag")
        if self._real in (INFINITY, MINUS_INFINITY) or self._real[2] > 4 * _LONGEST_FIXED:
            raise OverflowError("the value is too large to round")
        negative, mantissa, exponent, bits = self._real
        # A value far below any place that can be asked for rounds like any other that small.
        return (-1) ** negative * int(mantissa) * Fraction(2) ** max(exponent, -bits - 4 * _LONGEST_FIXED)

    def __trunc__(self) -> int:
        return math.trunc(self._fraction())

    __int__ = __trunc__

    def __floor__(self) -> int:
        return math.floor(self._fraction())

    def __ceil__(self) -> int:
        return math.ceil(self._fraction())

    def __round__(self, places: int | None = None) -> Any:
        """Return an int, or with `places` a float if one holds those digits and a SymPy number if none does."""
        if places is None:
            return round(self._fraction())
        if not self._real[1] and self._imag == ZERO:
            return float(self)
        rounded = round(self._fraction(), max(min(places, _LONGEST_FIXED), -_LONGEST_FIXED))
        if abs(rounded) < 10**308 and Fraction(repr(float(rounded))) == rounded:
            return float(rounded)
        return as_sympy(context(self._bits).fdiv(rounded.numerator, rounded.denominator), self._bits)

    def __getstate__(self) -> dict[str, Any]:
        # The oldest protocols of pickle write an int in decimal, which Python refuses for a long one.
        parts = {name: getattr(self, name) for name in _PARTS}
        return vars(self) | {k: tuple(hex(n) if n.bit_length() > 2000 else n for n in v) for k, v in parts.items()}

    def __setstate__(self, state: dict[str, Any]) -> None:
        parts = {name: tuple(int(n, 16) if isinstance(n, str) else n for n in state[name]) for name in _PARTS}
        vars(self).update(state | parts)

    def __bool__(self) -> bool:
        return self._real != ZERO or self._imag != ZERO

    def __str__(self) -> str:
        return format(self, "")

    __repr__ = __str__

    def _repr_latex_(self) -> str:
        text = re.sub(r"e\+?(-?\d+)", r" \\times 10^{\1}", str(self))
        return "$" + text.replace("inf", r"\infty").replace("j", r"\,i") + "$"

    def __format__(self, spec: str) -> str:
        parts = _SPEC.fullmatch(spec)
        if parts is None:
            raise ValueError(f"invalid format {spec!r} for a Value: write it as for a float, such as '.6e'")
        text = self._formatted(parts)
        if self._imag != ZERO:
            text = f"({text} {'-' if self._imag[0] else '+'} {self.imag._formatted(parts).lstrip('+- ')}j)"
        fill, width = parts["fill"] or parts["zero"] or " ", int(parts["width"] or 0)
        align = parts["align"] or ("=" if parts["zero"] else ">")
        if align == "=":
            lead = int(text[0] in "+- ")
            return text[:lead] + text[lead:].rjust(width - lead, fill)
        return format(text, f"{fill}{align}{width or ''}")

    def _formatted(self, parts: re.Match[str]) -> str:
        """Return the real part with the sign, grouping, places and kind of a format."""
        if self._imag != ZERO:
            return self.real._formatted(parts)
        sign, group, kind = parts["sign"], parts["group"], parts["kind"].replace("n", "g")
        places = int(parts["places"]) if parts["places"] else None
        if not self.digits:
            size = as_raw(context(53).fadd(magnitude(self._real), as_mpf(self._error), rounding="u"))
            return f"{sign.strip('-')}0e{decimal_exponent(size) + 1:+}"
        if places is None and not kind and not group:
            text = decimal_text(self._real, self.digits)
            return text if self._real[0] else sign.strip("-") + text
        spec = sign + "," * bool(group) + ("" if places is None else f".{places}") + kind
        if not self._real[1]:
            return format(float(self), spec)
        fixed, exponent = kind in ("f", "F", "%"), decimal_exponent(self._real)
        too_long = fixed and (exponent if places is not None else abs(exponent)) > _LONGEST_FIXED
        if too_long or abs(exponent) > decimal.MAX_EMAX - _LONGEST_FIXED:
            raise ModelError(f"the value is too far from 1 for the format {spec!r}: use str()")
        # Past its own digits a value prints as zeros, not as the noise in its guard digits.
        before = exponent + 1 + 2 * (kind == "%") if fixed else int(kind in ("e", "E"))
        kept = self.digits + 3 if places is not None and before + places < self.digits else self.digits
        with decimal.localcontext(decimal.Context(rounding=decimal.ROUND_HALF_EVEN)):
            text = format(decimal.Decimal(decimal_text(self._real, kept)), spec)
        return text.replace(",", group)

    def __eq__(self, other: Any) -> bool:
        if not _is_number(other):
            return NotImplemented
        real, imaginary = other.as_real_imag() if isinstance(other, sp.Expr) else (other.real, other.imag)
        return compared(self._real, real) == 0 and compared(self._imag, imaginary) == 0

    def __hash__(self) -> int:
        # Python's rule for a complex number, so that equal numbers of any type have one hash.
        real, imaginary = (hash(as_mpf(raw)) for raw in (self._real, self._imag))
        half = 2 ** (sys.hash_info.width - 1)
        return (real + sys.hash_info.imag * imaginary + half) % (2 * half) - half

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
        return as_sympy(context(self._bits).hypot(as_mpf(self._real), as_mpf(self._imag)), self._bits)


numbers.Complex.register(Value)


def make_value(number: Any, error: Any, digits: int, method: str, proved: bool = False) -> Value:
    """Return the Value for an mpmath number and its error. The rounding for storage is added to the error."""
    mp = context(53)
    total, parts = mp.mpf(error, rounding="u"), []
    for part in (number.real, number.imag):
        if as_raw(part)[3] > _stored_bits(digits):
            whole, part = part, mp.mpf(part, prec=_stored_bits(digits))
            total = mp.fadd(total, abs(mp.fsub(part, whole, rounding="u")), rounding="u")
        parts.append(as_raw(part))
    return Value(parts[0], parts[1], as_raw(total), digits, method, proved)


def exact_value(number: int | float, digits: int, proved: bool = False) -> Value:
    """Return the Value for a small integer or infinity that theory gives without any computation."""
    return Value(as_raw(context(53).mpf(float(number))), ZERO, ZERO, digits, "exact", proved)


def quotient(top: Value, bottom: Value, digits: int) -> Value:
    """Return top/bottom for real values of 0 or above that have more than `digits` digits."""
    mp = context(top._bits + 16)
    above, below = from_raw(mp, top._real), from_raw(mp, bottom._real)
    above_error, below_error = from_raw(mp, top._error), from_raw(mp, bottom._error)
    ratio = above / below
    error = 1.001 * (above_error + ratio * (below_error + mp.ldexp(below, 2 - mp.prec))) / (below - below_error)
    return make_value(ratio, error if mp.isfinite(ratio) else mp.zero, digits, top.method, top.proved and bottom.proved)


def _stored_bits(digits: int) -> int:
    return bits_for(digits) - 2


def _float(raw: Raw, bits: int) -> sp.Expr:
    return as_sympy(as_mpf(raw), bits)


def _is_number(other: Any) -> bool:
    return bool(other.is_number) if isinstance(other, sp.Expr) else isinstance(other, numbers.Number)


def _is_special(number: Any) -> bool:
    """Say whether a number from outside SymPy is NaN or a real infinity."""
    return bool(not number.imag and (number != number or number in (math.inf, -math.inf)))
