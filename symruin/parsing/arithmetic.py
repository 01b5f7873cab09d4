"""The operations that text may ask for, each refusing a result too large to hold."""

import re
from collections.abc import Callable
from decimal import Decimal
from functools import partial

import sympy as sp

from symruin import limits
from symruin.errors import ModelError

_MAX_BITS = int(limits.MAX_NUMBER_DIGITS * 3.3219) + 1
_DEEPEST_CONSTANT = 14  # SymPy would not find the sign of a deeper one in good time
_MOST_ARGUMENTS = 20  # of Min and Max, where SymPy compares every pair
_TOO_LARGE = f"a number may have at most {limits.MAX_NUMBER_DIGITS:,} digits above and below its fraction bar"
# With a whole number for its order, SymPy would expand one of these into a long sum that cancels.
_AS_WRITTEN = ("besseli", "besselj", "besselk", "lowergamma", "uppergamma", "expint", "rf")

CONSTANTS = {"pi": sp.pi, "E": sp.E, "I": sp.I, "oo": sp.oo, "∞": sp.oo}
CONSTANTS |= dict.fromkeys(("inf", "Inf", "INF", "infinity", "Infinity"), sp.oo)
CONSTANTS |= dict.fromkeys(("nan", "NaN", "NAN"), sp.nan)


def bit_size(expr: sp.Basic) -> int:
    """Return the length in bits of the longest numerator or denominator in an expression."""
    return max((max(q.p.bit_length(), q.q.bit_length()) for q in expr.atoms(sp.Rational)), default=0)


def checked(expr: sp.Expr) -> sp.Expr:
    """Return the expression, unless it holds a number past the limit."""
    if bit_size(expr) > _MAX_BITS:
        raise ModelError(_TOO_LARGE)
    return expr


def decimal(number: str | Decimal) -> sp.Rational:
    """Return a finite decimal exactly.

    >>> decimal("1.1e-2")
    11/1000
    """
    if isinstance(number, str) and re.search(r"[eE][-+]?0*[1-9]\d{7}", number):
        raise ModelError(_TOO_LARGE)
    number = Decimal(number)
    if number.is_zero():
        return sp.S.Zero
    if max(abs(number.adjusted()), len(number.as_tuple().digits)) > limits.MAX_NUMBER_DIGITS:
        raise ModelError(_TOO_LARGE)
    return checked(sp.Rational(*number.as_integer_ratio()))


def total(terms: list[sp.Expr]) -> sp.Expr:
    """Return a sum. Adding in pairs checks each number before it can grow far past the limit."""
    while len(terms) > 1:
        terms = [checked(sp.Add(*terms[i : i + 2])) for i in range(0, len(terms), 2)]
    return terms[0]


def product(factors: list[sp.Expr]) -> sp.Expr:
    """Return a product, formed in one step so that SymPy does not distribute a number over a sum."""
    number, others = sp.S.One, []
    for factor in factors:
        coefficient, rest = factor.as_coeff_Mul()
        number = checked(number * coefficient)
        others.append(rest)
    if sum(bit_size(rest) for rest in others if rest.is_number) > _MAX_BITS:
        raise ModelError(_TOO_LARGE)
    return checked(sp.Mul(number, *others))


def power(base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
    """Return base**exponent, judging its size before it is computed."""
    if base not in (0, 1, -1):
        _check_exponent(exponent, bit_size(base))
    result = base**exponent
    for inner in result.atoms(sp.Pow, sp.exp):
        _check_exponent(inner.exp, 0)
    return checked(result)


def check_powers(expr: sp.Expr) -> None:
    """Refuse an unevaluated power of a number that SymPy would expand past the limit."""
    for inner in expr.atoms(sp.Pow):
        if inner.base.is_Rational and inner.exp.is_Rational and abs(inner.exp) * (bit_size(inner.base) - 1) > _MAX_BITS:
            raise ModelError(_TOO_LARGE)


def shallow(expr: sp.Expr) -> sp.Expr:
    """Return the expression, unless it is a constant so deep that SymPy would not find its sign in good time."""
    level = [expr] if expr.is_number else []
    for _ in range(_DEEPEST_CONSTANT):
        level = [part for node in level for part in node.args]
    if level:
        raise ModelError(f"a constant may be at most {_DEEPEST_CONSTANT} operations deep: give its decimal value")
    return expr


def _check_exponent(exponent: sp.Expr, base_bits: int) -> None:
    # SymPy splits off the rational term of an exponent, so 9**(x + 10**9) is as costly as 9**(10**9).
    for term in sp.Add.make_args(exponent):
        factor = term.as_coeff_Mul()[0]
        if not factor.is_Rational:
            continue
        if term.is_number and not bool(abs(term) <= limits.MAX_EXPONENT):
            raise ModelError(f"an exponent may be at most {limits.MAX_EXPONENT:,} in size")
        if abs(factor) * (base_bits - 1) > _MAX_BITS:
            raise ModelError(_TOO_LARGE)
        # A radical makes SymPy factorise its base.
        if not factor.is_Integer and term.is_Rational and (base_bits > 1000 or base_bits * factor.q > 100_000):
            raise ModelError("a root of so long a number is past the limit: give its decimal value")


def _exp(argument: sp.Expr) -> sp.Expr:
    # exp(k*log(a)) becomes a**k at once.
    _check_exponent(argument, max((bit_size(term) for term in argument.atoms(sp.log)), default=0))
    return sp.exp(argument)


def _moderate(function: Callable[..., sp.Expr], largest: int) -> Callable[..., sp.Expr]:
    def call(*arguments: sp.Expr) -> sp.Expr:
        if any(a.is_number and not bool(abs(a) <= largest) for a in arguments):
            raise ModelError(f"{function.__name__.strip('_')} takes numbers up to {largest:,} in text")
        return function(*arguments)

    return call


def _binomial(top: sp.Expr, bottom: sp.Expr) -> sp.Expr:
    # SymPy multiplies out the factors, and expands their product if it is irrational.
    if top.is_number and bottom.is_Integer:
        if abs(bottom) * (bit_size(top) - 1) > _MAX_BITS:
            raise ModelError(_TOO_LARGE)
        if not top.is_Rational and bottom > 4:
            raise ModelError("binomial(n, k) with an irrational n takes k up to 4 in text: write it with gamma")
    return sp.binomial(top, bottom)


def _few(function: Callable[..., sp.Expr]) -> Callable[..., sp.Expr]:
    def call(*arguments: sp.Expr) -> sp.Expr:
        # SymPy compares every pair, also those of a Min or Max inside.
        if not 0 < sum(len(a.args) if isinstance(a, sp.Min | sp.Max) else 1 for a in arguments) <= _MOST_ARGUMENTS:
            raise ModelError(f"{function.__name__} takes from 1 to {_MOST_ARGUMENTS} arguments in text")
        return function(*arguments)

    return call


FUNCTIONS: dict[str, Callable[..., sp.Expr]] = {
    "sqrt": lambda argument: power(argument, sp.S.Half),
    "exp": _exp,
    "log": sp.log,
    "ln": sp.log,
    "Abs": sp.Abs,
    "abs": sp.Abs,
    "Min": _few(sp.Min),
    "Max": _few(sp.Max),
    "Rational": lambda top, bottom=sp.S.One: top / bottom,
    **{f.__name__: _moderate(f, 1000) for f in (sp.gamma, sp.factorial)},
    "binomial": _moderate(_binomial, 1000),
    **{f.__name__: _moderate(f, 10_000) for f in (sp.sin, sp.cos, sp.tan, sp.sinh, sp.cosh, sp.tanh, sp.erf, sp.erfc)},
    **{f.__name__: f for f in (sp.asin, sp.acos, sp.atan, sp.Heaviside, sp.sign)},
    **{f.__name__: _moderate(f, 10**30) for f in (sp.floor, sp.ceiling)},
    **{name: partial(getattr(sp, name), evaluate=False) for name in _AS_WRITTEN},
}
