"""NumPy's functions on arrays of objects that are numbers with many digits.

Left alone, NumPy takes every object for real, and asks each one for a method named after the function.
"""

import warnings
from collections.abc import Callable
from functools import lru_cache
from typing import TYPE_CHECKING, Any

import numpy as np
import sympy as sp

from symruin import compat
from symruin.kinds import Context
from symruin.numeric.runtime.machine import new_context

context = lru_cache(maxsize=16)(new_context)

# NumPy's name of a function, and mpmath's where it has one.
_SAME = ("exp", "expm1", "log", "log10", "log1p", "sqrt", "sin", "cos", "tan", "sinh", "cosh", "tanh", "hypot")
_NAMES = {name: name for name in (*_SAME, "isnan", "isinf", "isfinite", "fabs", "degrees", "radians")}
_NAMES |= {f"arc{name}": f"a{name}" for name in ("sin", "cos", "tan", "tan2", "sinh", "cosh", "tanh")}
_NAMES |= {"absolute": "fabs", "rad2deg": "degrees", "deg2rad": "radians"}
_UFUNCS: dict[str, Callable[..., Any]] = {
    **{ours: lambda mp, *x, name=theirs: getattr(mp, name)(*x) for ours, theirs in _NAMES.items()},
    "log2": lambda mp, x: mp.log(x, 2),
    "exp2": lambda mp, x: 2**x,
    "cbrt": lambda mp, x: mp.cbrt(x) if x >= 0 else -mp.cbrt(-x),
    "rint": lambda mp, x: mp.nint(x),
}
_TESTS = ("isnan", "isinf", "isfinite")


def as_sympy(number: Any, bits: int) -> sp.Expr:
    """Return an mpmath number as a SymPy number of that precision."""
    if number.imag:
        return as_sympy(number.real, bits) + sp.I * as_sympy(number.imag, bits)
    special = {compat.ZERO: sp.S.Zero, compat.INFINITY: sp.oo, compat.MINUS_INFINITY: -sp.oo, compat.NAN: sp.nan}
    raw = compat.raw_parts(number)[0]
    return sp.Float(number.real, precision=bits) if raw[1] else special[raw]


class _Dispatching:
    """Takes over a NumPy function that has it as an argument."""

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        inputs, out = tuple(map(_plain, inputs)), options.get("out")
        options = {name: tuple(map(_plain, v)) if name == "out" else _plain(v) for name, v in options.items()}
        if method == "__call__" and ufunc.__name__ in _UFUNCS and any(np.asarray(x).dtype == object for x in inputs):
            result = _apply(_UFUNCS[ufunc.__name__], *inputs, test=ufunc.__name__ in _TESTS, **options)
        else:
            result = getattr(ufunc, method)(*inputs, **options)
        return out[0] if out and len(out) == 1 else _wrapped(result)

    def __array_function__(self, function: Any, types: Any, args: Any, kwargs: Any) -> Any:
        args = tuple(number_array(x) if isinstance(x, NumberTuple) else x for x in args)
        if function in _FUNCTIONS and any(np.asarray(_plain(x)).dtype == object for x in (*args[:2], self)):
            return _FUNCTIONS[function](*args, **kwargs)
        return _wrapped(np.empty(0).__array_function__(function, (np.ndarray,), args, kwargs))


class Entry(_Dispatching):
    """A number that mpmath can read, and that NumPy's functions take alone or in any array of objects."""

    @property
    def _bits(self) -> int:
        raise NotImplementedError

    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any:
            if name in _UFUNCS:
                return lambda *others: _apply(_UFUNCS[name], self, *others, test=name in _TESTS)
            raise AttributeError(f"{type(self).__name__!r} object has no attribute {name!r}")


class NumberArray(_Dispatching, np.ndarray):  # type: ignore[misc]
    """An array of such numbers, or of the SymPy numbers that arithmetic on them gives."""

    @property  # type: ignore[misc]
    def real(self) -> Any:  # type: ignore[override]
        return _each(_real, self) if self.dtype == object else np.asarray(self).real

    @property  # type: ignore[misc]
    def imag(self) -> Any:  # type: ignore[override]
        return _each(_imag, self) if self.dtype == object else np.asarray(self).imag

    def astype(self, *args: Any, **kwargs: Any) -> Any:  # type: ignore[override]
        return _wrapped(np.asarray(self).astype(*args, **kwargs))

    def round(self, decimals: int = 0, out: Any = None) -> Any:  # type: ignore[override]
        return np.round(self if self.dtype == object else np.asarray(self), decimals, out)

    def std(self, *args: Any, **kwargs: Any) -> Any:  # type: ignore[override]
        return _std(self, *args, **kwargs)

    def __repr__(self) -> str:
        return repr(np.asarray(self))


class NumberTuple(_Dispatching, tuple[Any, ...]):
    """A tuple of such numbers, which NumPy's functions take as a NumberArray."""

    def __array__(self, dtype: Any = None, copy: Any = None) -> np.ndarray:
        # `np.array` drops the class of what this returns, and then only a complex dtype has an imaginary part.
        if dtype is None and any(entry.imag for entry in self):
            if all(entry.digits <= 15 and 1e-290 < abs(complex(entry)) < 1e290 for entry in self if entry):
                return np.array(tuple(self), dtype=complex)
            if not np.array([1j], dtype=object).imag[0]:
                advice = "take np.real and np.imag before np.array, or give it dtype=complex or dtype=object"
                warnings.warn(f"NumPy takes a plain array of objects for real: {advice}", stacklevel=2)
        return np.array(tuple(self), dtype=dtype or object)


def number_array(entries: Any, shape: tuple[int, ...] = (-1,)) -> NumberArray:
    """Return a flat sequence of results as an array of that shape."""
    return np.fromiter(entries, dtype=object, count=len(entries)).reshape(shape).view(NumberArray)


def _plain(item: Any) -> Any:
    """Return an argument that NumPy will not hand back to this module."""
    if isinstance(item, NumberTuple):
        item = number_array(item)
    return np.asarray(item) if isinstance(item, _Dispatching) else item


def _wrapped(result: Any) -> Any:
    if type(result) in (np.ndarray, NumberArray):
        kind = NumberArray if result.dtype == object else np.ndarray
        return result if type(result) is kind else result.view(kind)
    return result


def _each(function: Callable[..., Any], *arrays: Any, **options: Any) -> Any:
    with np.errstate(all="ignore"):  # the flags of doubles say nothing about these numbers
        return _wrapped(np.frompyfunc(function, len(arrays), 1)(*map(_plain, arrays), **options))


def _apply(function: Callable[..., Any], *arrays: Any, test: bool = False, **options: Any) -> Any:
    """Return function(mp, ...) of the entries, at the highest precision among them. A test gives booleans."""
    entries = (entry for array in arrays for entry in np.asarray(_plain(array), dtype=object).flat)
    mp = context(max(map(_precision, entries), default=53))

    def one(*numbers: Any) -> Any:
        result = function(mp, *(_number(mp, number) for number in numbers))
        return result if test else as_sympy(result, mp.prec)

    result = _each(one, *arrays, **options, **({"casting": "unsafe"} if test and "out" in options else {}))
    return np.asarray(result, dtype=bool)[()] if test else result


def _precision(entry: Any) -> int:
    if isinstance(entry, sp.Expr):
        return max(map(compat.precision_of, entry.atoms(sp.Float)), default=53)
    return entry._bits if isinstance(entry, Entry) else 53


def _number(mp: Context, entry: Any) -> Any:
    if not isinstance(entry, sp.Expr) or entry.is_Float:
        return mp.convert(entry)
    if not entry.is_number:
        raise TypeError(f"{entry} is not a number: use SymPy's functions on it")
    real, imag = (mp.convert(part if part.is_Float else float(part)) for part in entry.evalf(mp.dps + 3).as_real_imag())
    return mp.mpc(real, imag) if imag else real


def _real(entry: Any) -> Any:
    return sp.re(entry) if isinstance(entry, sp.Expr) else entry.real


def _imag(entry: Any) -> Any:
    return sp.im(entry) if isinstance(entry, sp.Expr) else entry.imag


def _round(a: Any, decimals: int = 0, out: Any = None) -> Any:
    def one(entry: Any) -> Any:
        real, imag = (round(part(entry), decimals) for part in (_real, _imag))
        if not _imag(entry):
            return real
        return complex(real, imag) if type(real) is type(imag) is float else real + sp.I * imag

    return _each(one, a, out=(_plain(out),))


def _angle(z: Any, deg: bool = False) -> Any:
    return _apply(lambda mp, x: mp.degrees(mp.arg(x)) if deg else mp.arg(x), z)


def _isclose(a: Any, b: Any, rtol: Any = 1e-5, atol: Any = 1e-8, equal_nan: bool = False) -> Any:
    def close(mp: Context, x: Any, y: Any, relative: Any, absolute: Any) -> bool:
        if mp.isfinite(x) and mp.isfinite(y):
            return abs(x - y) <= absolute + relative * abs(y)
        return x == y or (equal_nan and mp.isnan(x) and mp.isnan(y))

    return _apply(close, a, b, rtol, atol, test=True)


def _std(a: Any, axis: Any = None, dtype: Any = None, out: Any = None, *args: Any, **kwargs: Any) -> Any:
    variance = np.var(a, axis, dtype, out, *args, **kwargs)
    return np.sqrt(_wrapped(np.asarray(variance)), out=out)


_FUNCTIONS: dict[Any, Callable[..., Any]] = {
    np.round: _round,
    np.around: _round,
    np.angle: _angle,
    np.isclose: _isclose,
    np.allclose: lambda *args, **kwargs: bool(np.all(_isclose(*args, **kwargs))),
    np.iscomplex: lambda x: _apply(lambda mp, z: bool(z.imag), x, test=True),
    np.iscomplexobj: lambda x: bool(np.any(np.iscomplex(x))),
    np.std: _std,
}
