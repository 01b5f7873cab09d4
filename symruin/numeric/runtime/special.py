"""Elementary and special functions of exact binary numbers, with SymPy's conventions.

mpmath takes some shortcuts at every precision: it rounds the sum of a huge and a small argument, stops a series at
a term that is small only for now, or works to an absolute tolerance. So the working precision grows with what the
arguments could hide, and where that is much, two runs must agree. This is an estimate of the error, not a bound.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any

from symruin.errors import PrecisionError
from symruin.kinds import Context, Number
from symruin.limits import MAX_EXTRA_BITS
from symruin.numeric.runtime.work import Work

# Found by trial: the bits added for mpmath's own rounding, and the most extra bits at which one run is trusted.
_GUARD_BITS = 20
_ORDINARY_BITS = 48
_ODD_OR_EVEN = "sin cos tan cot sec csc sinh cosh tanh coth asin atan asinh atanh erf erfi"
_WITH_PARITY = set(_ODD_OR_EVEN.split())
# mpmath keeps the relative error of these small at any real argument.
_SOUND_IF_REAL = _WITH_PARITY - {"asin", "atanh", "erfi"} | {"atan2", "gamma", "rgamma", "erfc"}
_BESSEL = {"besseli", "besselj", "besselk", "bessely"}
_INCOMPLETE = {"expint", "uppergamma", "lowergamma"}
_POWER_SERIES = _BESSEL | _INCOMPLETE | {"hyper", "erfi", "Ei"}
_GAMMA_RATIOS = {"beta", "binomial", "RisingFactorial", "FallingFactorial"}
# A small value of one of these may be what is left of larger terms, even at a positive argument.
_CANCELLING = {"besselj", "bessely", "Ei", "loggamma", "polygamma", "polylog", "zeta"}


def _plus(mp: Context, *terms: Any) -> Any:
    total = terms[0]
    for term in terms[1:]:
        total = mp.fadd(total, term, exact=True)
    return total


def _minus(mp: Context, left: Any, right: Any) -> Any:
    return mp.fsub(left, right, exact=True)


def _degree(mp: Context, above: Sequence[Number]) -> int | None:
    """Return the degree of a hypergeometric series that ends."""
    return min((-int(a) for a in above if mp.isnpint(a)), default=None)


def _series(mp: Context, work: Work, above: Sequence[Number], below: Sequence[Number], z: Number) -> Any:
    """Return a hypergeometric function. A polynomial that seems to vanish is summed exactly."""
    degree = _degree(mp, above)
    if degree is None or not z:
        return mp.hyper(above, below, z, maxterms=10**6) if z else mp.one
    if value := mp.hyper(above, below, z, maxterms=10**6, zeroprec=mp.prec):
        return value
    work.spend(degree * len([*above, *below, z]), degree * mp.prec // 4)
    top = bottom = mp.one
    for k in reversed(range(degree)):
        for factor in (z, *(_plus(mp, a, k) for a in above)):
            top = mp.fmul(top, factor, exact=True)
        for factor in (k + 1, *(_plus(mp, b, k) for b in below)):
            bottom = mp.fmul(bottom, factor, exact=True)
        top = _plus(mp, top, bottom)
    return top / bottom


def _binomial(mp: Context, work: Work, n: Number, k: Number) -> Any:
    if k and mp.isnpint(k):
        return mp.zero
    return mp.gammaprod([_plus(mp, n, 1)], [_plus(mp, k, 1), _minus(mp, _plus(mp, n, 1), k)])


def _laguerre(mp: Context, work: Work, n: Number, a: Number, z: Number) -> Any:
    total = _plus(mp, n, a)
    if a and mp.isnpint(a) and not (mp.isint(n) and total < 0):  # the series begins at the power -a
        return (-z) ** -a * mp.rgamma(1 - a) * _series(mp, work, [_minus(mp, 0, total)], [1 - a], z)
    return _binomial(mp, work, total, n) * _series(mp, work, [_minus(mp, 0, n)], [_plus(mp, a, 1)], z)


def _lowergamma(mp: Context, work: Work, a: Number, z: Number) -> Any:
    if mp.isnpint(a) or (not z and a.real <= 0):
        raise ZeroDivisionError
    return z and z**a * mp.exp(-z) / a * _series(mp, work, [mp.one], [_plus(mp, a, 1)], z)


def _uppergamma(mp: Context, work: Work, a: Number, z: Number) -> Any:
    if not z:
        return mp.gamma(a) if a.real > 0 else mp.inf
    if a.real > 16 * (abs(z) + abs(a.imag) + 1):  # the lower part is far the smaller
        return mp.gamma(a) - _lowergamma(mp, work, a, z)
    if mp.isint(a) and a > 0 and z.real < 0:
        return z ** (a - 1) * mp.exp(-z) * _series(mp, work, [mp.one, 1 - a], [], -1 / z)
    return mp.gammainc(a, z)


def _expint(mp: Context, work: Work, n: Number, z: Number) -> Any:
    if not z:
        return 1 / (n - 1) if n.real > 1 else mp.inf
    return z ** (n - 1) * _uppergamma(mp, work, _minus(mp, 1, n), z)


def _erfc(mp: Context, work: Work, z: Number) -> Any:
    if z.real > 2**30:  # mpmath squares a real argument as a float
        return mp.gammainc(0.5, mp.fmul(z, z, exact=True)) / mp.sqrt(mp.pi)
    return mp.erfc(z)


def _atan2(mp: Context, work: Work, y: Number, x: Number) -> Any:
    if y.imag or x.imag or not (x or y):
        return -mp.j * mp.log((x + mp.j * y) / mp.sqrt(x * x + y * y))
    return mp.atan2(y, x)


def _zeta(mp: Context, work: Work, s: Number, a: Number = 1) -> Any:
    if s == 1 or (mp.isnpint(a) and s.real > 0):
        raise ZeroDivisionError
    if a.real < 0:  # mpmath would stop before the largest terms
        shift = 1 - int(a.real)
        return mp.fsum(_plus(mp, a, k) ** -s for k in range(shift)) + _zeta(mp, work, s, _plus(mp, a, shift))
    if a == 1 and abs(s.imag) > 100 * mp.prec:  # Riemann-Siegel's formula would use mpmath's global contexts
        return 1 + mp.zeta(s, 2)
    return mp.zeta(s, a)


def _polylog(mp: Context, work: Work, s: Number, z: Number) -> Any:
    value = mp.polylog(s, z)
    return value.real if not (s.imag or z.imag) and (z <= 1 or mp.isnpint(s)) else value


def _whole(mp: Context, number: Any) -> int:
    if not mp.isint(number):
        raise PrecisionError("the order of polygamma and the branch of LambertW must be whole numbers")
    return int(number)


def _plain(name: str) -> Callable[..., Any]:
    return lambda mp, work, *arguments: getattr(mp, name.lower())(*arguments)


_RULES: dict[str, Callable[..., Any]] = {
    **{name: _plain(name) for name in _WITH_PARITY | _BESSEL | {"acos", "acosh", "gamma", "rgamma", "Ei", "loggamma"}},
    "atan2": _atan2,
    "erfc": _erfc,
    "besseli": lambda mp, work, n, z: mp.besseli(_minus(mp, 0, n) if mp.isnpint(n) else n, z),
    "expint": _expint,
    "uppergamma": _uppergamma,
    "lowergamma": _lowergamma,
    "polygamma": lambda mp, work, n, z: mp.inf if mp.isnpint(z) else mp.psi(_whole(mp, n), z),
    "polylog": _polylog,
    "zeta": _zeta,
    "LambertW": lambda mp, work, z, k=0: mp.lambertw(z, _whole(mp, k)),
    "beta": lambda mp, work, a, b: mp.gammaprod([a, b], [_plus(mp, a, b)]),
    "binomial": _binomial,
    "RisingFactorial": lambda mp, work, x, k: mp.gammaprod([_plus(mp, x, k)], [x]),
    "FallingFactorial": lambda mp, work, x, k: mp.gammaprod([_plus(mp, x, 1)], [_minus(mp, _plus(mp, x, 1), k)]),
    "assoc_laguerre": _laguerre,
    "legendre": lambda mp, work, n, z: _series(
        mp, work, [_minus(mp, 0, n), _plus(mp, n, 1)], [mp.one], mp.fmul(_minus(mp, 1, z), 0.5, exact=True)
    ),
    "hyper": lambda mp, work, p, *rest: _series(mp, work, rest[: int(p)], rest[int(p) : -1], rest[-1]),
}
FUNCTIONS = frozenset(_RULES)


def _hidden_bits(mp: Context, name: str, arguments: Sequence[Number]) -> int:
    """Return the bits by which the arguments are huge, tiny, or near a multiple of 1/2 without being one."""
    if name in _GAMMA_RATIOS and not any(x and mp.isnpint(x) for x in arguments):  # no poles cancel; sums are exact
        return 0 if all(abs(mp.mag(x or 1)) < MAX_EXTRA_BITS for x in arguments) else 2 * MAX_EXTRA_BITS
    bits = 0
    for place, x in enumerate(arguments, 1):
        # A power series has no trouble with a small argument.
        harmless = place == len(arguments) and name in _POWER_SERIES and mp.mag(x) < 0
        if place == 2 and name in _INCOMPLETE and not x.imag and x > 2**_ORDINARY_BITS * (1 + abs(arguments[0])) ** 2:
            continue  # nor has an asymptotic one with a huge one
        for part in filter(None, (x.real, x.imag)):
            size = mp.mag(part)
            if size < 0:
                bits -= 0 if harmless else size
            else:
                gap = mp.nint_distance(mp.ldexp(part, 1))[1] if size < MAX_EXTRA_BITS else 0
                bits += size + (-gap if -math.inf < gap < 0 else 0)
    return bits


def _effort(mp: Context, name: str, arguments: Sequence[Number]) -> tuple[float, float]:
    """Estimate the operations that large parameters add, and the bits that their series may lose."""
    *orders, z = arguments
    n, r = max(map(abs, orders), default=0), abs(z)
    if name == "zeta":
        s, a = (*arguments, 1)[:2]
        if a == 1 and (not s.imag or s.real > 2 * mp.prec):
            return 0, 0
        lost = 0 if a == 1 else abs(s.real) * mp.mag(a or 1) * (abs(a) > 1) + 2 * _ORDINARY_BITS * (a.real < 0)
        shifts = abs(a) if s.real < 0 or a.real < 0 else 0
        return 100 * (abs(s.imag) + shifts + min(s.real, 0) ** 2), lost
    if name == "polygamma" and n and not mp.isnpint(z):
        return 100 * (n + max(-z.real, 0)), n * mp.mag(r + n)
    if name == "polylog":
        zetas = 0 if mp.isint(orders[0]) or r < 0.9 else 10 * mp.prec**2
        return (100 * n**2 + zetas, 2 * n) if r > 0.75 or orders[0].real < 0 else (0, 0)
    if name == "hyper" and (p := int(orders[0])) > 2 and _degree(mp, orders[1 : 1 + p]) is None:
        excess = 2 * p - len(orders)  # p - q - 1
        if excess > 0 or (excess == 0 and 0.95 < r < 1.1):  # mpmath integrates or extrapolates
            return (mp.prec + n) ** 3, 2 * _ORDINARY_BITS
    if n <= 16 or name not in _POWER_SERIES | {"legendre", "assoc_laguerre"}:
        return 0, 0
    terms, below = max(n, min(r, n * n)), [1 + orders[-1]]
    if name in _BESSEL:
        terms = 0 if r > n * n else min(r, r * r / n)
        below = [-n] if name in ("besselk", "bessely") else [] if mp.isint(orders[0]) else below
    elif name in _INCOMPLETE:
        below = [2 - orders[0]] if name == "expint" else below
        if not n / 16 < r < 16 * n:
            return 0, 0
        if not (z.imag or below[0].imag) and min(z, below[0]) > 0:
            terms = 10 * mp.sqrt(n) + (r - n) ** 2 / n * (n < r < 2 * n)
    elif name == "hyper":
        below = orders[1 + int(orders[0]) :]
        terms = min([terms, *(-a.real for a in orders[1 : 1 + int(orders[0])] if mp.isnpint(a))])
    elif mp.isint(orders[0]):
        terms = abs(orders[0])
    # The terms may dip and rise again until a lower parameter has passed 0.
    dip = max([0, *(-b.real for b in below)]) if terms > n / 256 and name != "legendre" else 0
    return terms * (1 + terms / 300), 2 * dip


def _at_infinity(mp: Context, name: str, arguments: Sequence[Number]) -> Any:
    *orders, z = arguments
    value = mp.nan
    if name == "atan2" and not any(x.imag for x in arguments) and any(map(mp.isfinite, arguments)):
        value = mp.atan2(*arguments)
    elif not orders and z in (mp.inf, mp.ninf):
        if z > 0 or name not in ("gamma", "rgamma", "loggamma", "zeta"):
            value = getattr(mp, name.lower())(z)
    elif z == mp.inf and all(map(mp.isfinite, orders)):
        if name == "lowergamma":
            return mp.gamma(orders[0])
        if name in {*_BESSEL, *_INCOMPLETE, "polygamma"}:
            value = mp.inf if name == "besseli" or (name == "polygamma" and not orders[0]) else mp.zero
    if mp.isnan(value):
        raise PrecisionError(f"{name} has no known value at an argument that is not finite")
    return value


def _is_on_axis(mp: Context, name: str, arguments: Sequence[Number]) -> bool:
    """Say whether a symmetry explains a complex value with a part that is 0."""
    *orders, z = arguments
    if any(x.imag for x in orders) or (z.real and z.imag):
        return False
    if name in ("besseli", "besselj", "lowergamma"):  # z**order times a real series
        return bool(mp.isint(mp.ldexp(orders[0], 0 if z.imag else 1))) and not (z.imag and name == "lowergamma")
    return name in _WITH_PARITY or (name in ("acos", "acosh") and not z.imag)


def _settled(mp: Context, name: str, arguments: Sequence[Number], work: Work) -> Any:
    """Return the value at a raised precision, which is left in force."""
    rule, prec = _RULES[name], mp.prec
    if name in _SOUND_IF_REAL and not any(x.imag for x in arguments):
        size = max(mp.mag(x) for x in arguments)
        if size > _ORDINARY_BITS and name[0] != "a":  # the inverse functions need only a logarithm
            work.spend(100, size)
        mp.prec += _GUARD_BITS
        value = rule(mp, work, *arguments)
        if not value.imag:
            return value
    operations, lost = map(float, _effort(mp, name, arguments))
    work.spend(operations, prec)
    extra = _hidden_bits(mp, name, arguments) + lost
    known, z = None, arguments[-1]
    cancels = name in _CANCELLING or (name not in _GAMMA_RATIOS and (z.imag or z < 0))
    while extra <= MAX_EXTRA_BITS:
        mp.prec = prec + _GUARD_BITS + int(extra)
        ordinary = known is None and extra <= _ORDINARY_BITS
        if not ordinary:
            work.spend(
                operations + mp.prec + (0 if name in _SOUND_IF_REAL - {"gamma", "rgamma"} else extra**2 / 8), mp.prec
            )
        value = rule(mp, work, *arguments)
        if not mp.isfinite(value):
            return value
        if ordinary and not (cancels and mp.mag(value) < -_GUARD_BITS // 2):
            return value
        if known is not None and abs(value - known) <= mp.ldexp(abs(value), -prec):
            return value
        known, extra = value, extra + (64 if known is None else extra)
    raise PrecisionError(f"{name} needs too much working precision at these arguments")


def special_value(mp: Context, name: str, arguments: Sequence[Number], work: Work) -> Any:
    """Return the function that SymPy calls `name`, to a few units in the last place of its modulus.

    The arguments are exact. Those of `hyper` are the number of upper parameters, all the parameters, and z.
    A part of the result that is 0 is exactly 0. A pole raises ZeroDivisionError.
    """
    arguments = [x if x.imag else x.real for x in arguments]
    prec = mp.prec
    try:
        if not all(map(mp.isfinite, arguments)):
            return _at_infinity(mp, name, arguments)
        value = _settled(mp, name, arguments, work)
        if not mp.isfinite(value):
            raise ZeroDivisionError
    except (ZeroDivisionError, ValueError, OverflowError, NotImplementedError, RecursionError, mp.NoConvergence) as e:
        if isinstance(e, ZeroDivisionError) or "pole" in str(e):
            raise ZeroDivisionError(f"{name} is at a pole") from None
        raise PrecisionError(f"{name} cannot be computed at these arguments") from None
    finally:
        mp.prec = prec
    if not value:
        return mp.zero
    is_complex = isinstance(value, mp.mpc) or any(x.imag for x in arguments)
    if is_complex and not (value.real and value.imag) and not _is_on_axis(mp, name, arguments):
        speck = mp.ldexp(abs(value), -prec - _GUARD_BITS)  # stands for a part that may have been rounded away
        return +mp.mpc(value.real or speck, value.imag or speck)
    return +value if value.imag else +value.real
