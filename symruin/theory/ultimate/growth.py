"""Whether a function grows faster than every exponential, so that no rational law gives it a mean."""

import sympy as sp

from symruin import symbols

_ELEMENTARY = (sp.Add, sp.Mul, sp.Pow, sp.exp, sp.log, sp.Symbol, sp.Rational, sp.NumberSymbol)
_LONGEST = 40


def outgrows_exponentials(product: sp.Expr, v: sp.Symbol) -> bool:
    """Say whether log|product|/v is known to tend to infinity with v. False means only that this is not known.

    >>> y = symbols.y
    >>> outgrows_exponentials(sp.gamma(y / 100 + 1), y), outgrows_exponentials(sp.gamma(y + 1) / y**y, y)
    (True, False)
    """
    positive = {symbol: sp.Dummy(positive=True) for symbol in (symbols.x, symbols.y, v)}
    product, v = product.xreplace(positive), positive[v]
    logarithms = [_logarithm(factor, v) for factor in sp.Mul.make_args(product)]
    if None in logarithms:
        return False
    rate = sp.expand_mul(sp.Add(*logarithms) / v)
    # Gruntz's algorithm decides the limits of functions that are made of exp and log.
    if not rate.has(v) or sp.count_ops(rate) > _LONGEST or not _is_elementary(rate):
        return False
    try:
        return bool(sp.gruntz(rate, v, sp.oo) == sp.oo)
    except (NotImplementedError, ValueError, TypeError, sp.PoleError):  # it depends on a parameter
        return False


def _is_elementary(expr: sp.Expr) -> bool:
    return all(isinstance(part, _ELEMENTARY) for part in sp.preorder_traversal(expr))


def _logarithm(factor: sp.Expr, v: sp.Symbol) -> sp.Expr | None:
    """Return log|factor| for large v, to within a multiple of log(v), or None if it is not known."""
    if not factor.has(v) or factor.is_rational_function(v):
        return sp.S.Zero
    if isinstance(factor, sp.gamma | sp.factorial):
        z = factor.args[0]
        return z * sp.log(z) - z if z.is_polynomial(v) and sp.LC(z, v).is_positive else None  # Stirling's formula
    base, exponent = factor.as_base_exp()
    if exponent == 1 or not exponent.is_real:
        return None
    if exponent.has(v):
        return exponent * sp.log(base) if base.is_positive else None
    inner = _logarithm(base, v)
    return None if inner is None else exponent * inner
