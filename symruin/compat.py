"""The only module that uses private names of mpmath and SymPy, so that a new release of either is met in one place.

Exported modules cannot import it: the code that they carry uses public names alone.
"""

import copyreg
from functools import partial
from typing import Any

import sympy as sp
from mpmath import libmp
from mpmath.ctx_iv import MPIntervalContext
from mpmath.libmp import dps_to_prec, prec_to_dps
from mpmath.libmp.libelefun import cos_sin_fixed, exp_fixed, ln2_fixed, pi_fixed
from sympy.core.assumptions import _assume_defined
from sympy.core.function import UndefinedFunction

__all__ = ["cos_sin_fixed", "dps_to_prec", "exp_fixed", "ln2_fixed", "pi_fixed", "prec_to_dps"]

# A binary float in Python integers: its sign bit, odd mantissa, exponent, and the length of the mantissa.
Raw = tuple[int, int, int, int]
# Those without a mantissa. Pickles hold these codes, so they stay whatever mpmath does with its own.
ZERO, INFINITY, MINUS_INFINITY, NAN = (0, 0, 0, 0), (0, 0, -456, -2), (1, 0, -789, -3), (0, 0, -123, -1)
_THEIRS = {ZERO: libmp.fzero, INFINITY: libmp.finf, MINUS_INFINITY: libmp.fninf, NAN: libmp.fnan}
_OURS = {theirs: ours for ours, theirs in _THEIRS.items()}

# SymPy 1.13 cannot pickle an undefined function, and most formulas hold one.
if UndefinedFunction not in copyreg.dispatch_table:
    copyreg.pickle(UndefinedFunction, lambda f: (partial(sp.Function, **f._kwargs), (f.name,)))


def assumptions_of(symbol: sp.Symbol) -> dict[str, Any]:
    """Return the assumptions that a symbol was made with, without those that follow from them."""
    return dict(symbol._assumptions_orig)


def is_assumption(name: str) -> bool:
    """Say whether SymPy knows an assumption of this name."""
    return name in _assume_defined


def precision_of(number: sp.Float) -> int:
    """Return the precision of a SymPy float, in bits."""
    return int(number._prec)


def is_binary(number: Any) -> bool:
    """Say whether mpmath reads a number, real or complex, as one of its own."""
    return hasattr(number, "_mpf_") or hasattr(number, "_mpc_")


def raw_parts(number: Any) -> tuple[Raw, Raw]:
    """Return the real and imaginary parts of a number for which `is_binary` holds."""
    real, imag = getattr(number, "_mpc_", None) or (number._mpf_, libmp.fzero)
    if not (real[1] or real in _OURS) or not (imag[1] or imag in _OURS):  # gmpy2 has other codes for 0 and infinity
        real, imag = (r if r[1] else libmp.from_float(float(x)) for r, x in ((real, number.real), (imag, number.imag)))
    return _ours(real), _ours(imag)


def from_raw(mp: Any, raw: Raw) -> Any:
    """Return a real number of the context `mp`, not rounded."""
    return mp.make_mpf(_theirs(raw))


def fixed_parts(number: Any, bits: int) -> tuple[int, int]:
    """Return the real and imaginary parts of an integer or a finite mpmath number, times 2**bits and rounded down."""
    if not is_binary(number):
        return int(number) << bits, 0
    real, imag = raw_parts(number)
    return _fixed(real, bits), _fixed(imag, bits)


def from_fixed(mp: Any, real: int, imag: int, bits: int) -> Any:
    """Return (real + i imag)/2**bits as a complex number of the context `mp`, not rounded."""
    return mp.make_mpc((libmp.from_man_exp(libmp.MPZ(real), -bits), libmp.from_man_exp(libmp.MPZ(imag), -bits)))


def interval_context(prec: int, points: Any) -> Any:
    """Return a private context of intervals, which uses the context `points` for plain numbers."""
    context = MPIntervalContext()
    context.prec, context._mp = prec, points
    return context


def interval_ends(box: Any, points: Any) -> tuple[Any, Any]:
    """Return the two ends of a real interval as numbers of the context `points`, not rounded."""
    low, high = box._mpi_
    return points.make_mpf(low), points.make_mpf(high)


class ReadByMpmath:
    """A number that mpmath takes as an argument with every bit, as real if its imaginary part is 0."""

    _real: Raw
    _imag: Raw

    @property
    def _mpf_(self) -> Any:
        if self._imag != ZERO:
            raise AttributeError("_mpf_")
        return _theirs(self._real)

    @property
    def _mpc_(self) -> Any:
        if self._imag == ZERO:
            raise AttributeError("_mpc_")
        return _theirs(self._real), _theirs(self._imag)


def _ours(raw: Any) -> Raw:
    return (int(raw[0]), int(raw[1]), int(raw[2]), int(raw[3])) if raw[1] else _OURS[raw]


def _theirs(raw: Raw) -> Any:
    return (raw[0], libmp.MPZ(raw[1]), raw[2], raw[3]) if raw[1] else _THEIRS[raw]


def _fixed(raw: Raw, bits: int) -> int:
    mantissa, shift = -raw[1] if raw[0] else raw[1], raw[2] + bits
    return mantissa << shift if shift >= 0 else mantissa >> -shift
