"""A sum over the roots of a polynomial, as a parameter: a limited phase-type law has such a mean."""

from functools import lru_cache
from typing import Any

import sympy as sp

from symruin import limits
from symruin.errors import ModelError

_ROOT = sp.Dummy("r", dummy_index=0)
_GUARD_DIGITS = (10, 30, 90, 270, 810)


class RootTotal(sp.RootSum):
    """SymPy's `RootSum`, which is a number if it has no parameter, and then is evaluated until it settles."""

    def __new__(cls, polynomial: sp.Expr, term: sp.Lambda, root: sp.Symbol) -> Any:
        # SymPy's own would take a symbol out of the sum even where it stands, for a while, for a function of the root.
        total = sp.Expr.__new__(cls)
        total.poly, total.fun, total.auto = sp.PurePoly(polynomial, root), term, False
        return total

    @property
    def is_number(self) -> bool:
        return not self.free_symbols

    def _eval_evalf(self, prec: int) -> sp.Expr | None:
        return _settled(self, 64 * (prec // 64 + 1)) if self.is_number else None


@lru_cache(maxsize=256)
def _settled(total: RootTotal, bits: int) -> sp.Expr | None:
    """Return the sum once two precisions agree on it. Its terms may cancel."""
    before = None
    for guard in _GUARD_DIGITS:
        digits = bits // 3 + guard
        roots = total.poly.nroots(n=digits, maxsteps=20 * digits)
        value = sp.Add(*(total.fun(root).evalf(digits) for root in roots))
        real, imaginary = value.as_real_imag()
        if before is not None and abs(value - before) * 2**bits < abs(value):
            return real if abs(imaginary) * 2**bits < abs(real) else value
        before = value
    return None


def root_total(polynomial: Any, root: Any, term: Any) -> sp.Expr:
    """Return the sum of a term over the roots of a polynomial, both in the symbol `root`.

    >>> r = sp.Symbol("r")
    >>> root_total(r**3 + 9 * r**2 + 27 * r + 18, r, sp.exp(r) / r).evalf(10)
    -0.4284334946
    """
    if not (isinstance(root, sp.Symbol) and isinstance(polynomial, sp.Expr) and isinstance(term, sp.Expr)):
        raise ModelError("write RootTotal(polynomial, symbol, term)")
    powers = [part.as_coeff_exponent(root) for part in sp.Add.make_args(polynomial)]
    is_expanded = all(not c.has(root) and n.is_Integer and 0 <= n <= limits.MAX_PHASES for c, n in powers)
    if not (is_expanded and polynomial.has(root)):
        raise ModelError(f"RootTotal takes a polynomial that is multiplied out, of degree 1 to {limits.MAX_PHASES}")
    polynomial, term = (part.xreplace({root: _ROOT}) for part in (polynomial, term))
    return RootTotal(polynomial, sp.Lambda(_ROOT, term), _ROOT)


def as_parameter(expr: sp.Expr) -> sp.Expr:
    """Return an expression with each of SymPy's own sums over roots as a `RootTotal`."""
    sums = [part for part in expr.atoms(sp.RootSum) if not isinstance(part, RootTotal)]
    return expr.xreplace({part: root_total(part.poly.as_expr(_ROOT), _ROOT, part.fun(_ROOT)) for part in sums})
