"""Find the parts of an expression that choose a case, which SymPy must not do by floating point.

SymPy takes the sign or the floor of a constant from a few digits, as soon as it is built: `floor(erf(30))` becomes 1,
and is 0. The reader holds such a constant back under a name, so that only runs that check their digits see it.
"""

import sympy as sp
from sympy.core.function import AppliedUndef

CHOICES = (sp.floor, sp.ceiling, sp.Mod, sp.sign, sp.Abs, sp.Heaviside, sp.KroneckerDelta, sp.Min, sp.Max, sp.Rel)


def choices(expr: sp.Basic) -> set[sp.Basic]:
    """Return the parts whose form depends on a sign. The root of a square is one, since it becomes an Abs."""
    roots = (p for p in expr.atoms(sp.Pow) if p.exp.is_Rational and not p.exp.is_Integer)
    squares = {p for p in roots if any(f.is_Pow and f.exp.is_even for f in sp.Mul.make_args(p.base))}
    return set(expr.atoms(*CHOICES)) | squares


def is_transcendental(expr: sp.Basic) -> bool:
    """Say whether an expression holds a function that may come as close to the edge of a case as it likes."""
    exact = (*CHOICES, AppliedUndef, sp.Piecewise, sp.factorial, sp.binomial)
    return any(not isinstance(call, exact) for call in expr.atoms(sp.Function))
