"""What follows from linear inequalities between integers, by Fourier and Motzkin's elimination.

It can only prove: where it says no, the statement may still hold.
"""

import math
from collections.abc import Iterable, Sequence

import sympy as sp

# Expressions that are 0 or above.
Facts = tuple[sp.Expr, ...]
# Elimination squares the number of inequalities at each step.
_MOST_ROWS = 200


def is_linear(expr: sp.Expr) -> bool:
    """Say whether an expression is a rational combination of integer symbols."""
    return all(
        weight.is_Rational and (part == 1 or (part.is_Symbol and part.is_integer))
        for part, weight in sp.expand_mul(expr).as_coefficients_dict().items()
    )


def _whole(line: sp.Expr) -> sp.Expr:
    """Return a positive multiple that has whole values."""
    return sp.expand_mul(line * math.lcm(*(weight.q for weight in sp.expand_mul(line).as_coefficients_dict().values())))


def facts_of(test: sp.Basic) -> Facts | None:
    """Return a conjunction of linear relations as facts, or None if it is anything else."""
    if test == sp.true or isinstance(test, sp.And):
        parts = [facts_of(part) for part in test.args]
        return None if None in parts else tuple(fact for part in parts for fact in part or ())
    if test == sp.false:
        return (sp.S.NegativeOne,)
    if not test.is_Relational or test.rel_op == "!=" or not is_linear(gap := sp.expand_mul(test.lhs - test.rhs)):
        return None
    gap = _whole(gap)
    return {"==": (gap, -gap), ">=": (gap,), ">": (gap - 1,), "<=": (-gap,), "<": (-gap - 1,)}[test.rel_op]


def within(index: sp.Symbol, low: sp.Expr, high: sp.Expr, facts: Facts) -> Facts:
    """Return what is known of a sum's index. Where the limits cross by more than a step, it runs outside them."""
    lows, highs = (end.args if isinstance(end, kind) else (end,) for end, kind in ((low, sp.Max), (high, sp.Min)))
    highs = tuple(end.args[0] if isinstance(end, sp.floor) else end for end in highs if end != sp.oo)
    if not all(implies(facts, b - a + 1) for a in lows for b in highs):
        return ()
    gaps = [*(index - end for end in lows), *(end - index for end in highs)]
    return tuple(gap for gap in gaps if is_linear(gap))


def is_impossible(facts: Iterable[sp.Expr]) -> bool:
    """Say whether facts contradict each other, or the signs of their symbols."""
    facts = [sp.expand_mul(fact) for fact in facts]
    symbols = sorted({x for fact in facts for x in fact.free_symbols}, key=sp.default_sort_key)
    facts += [x - int(bool(x.is_positive)) for x in symbols if x.is_nonnegative]
    rows = {tuple(fact.as_coefficients_dict().get(x, sp.S.Zero) for x in (sp.S.One, *symbols)) for fact in facts}
    for _ in symbols:
        above, below = ([row for row in rows if side * row[-1] > 0] for side in (1, -1))
        if len(above) * len(below) > _MOST_ROWS:
            return False
        joined = {tuple(x / a[-1] - y / b[-1] for x, y in zip(a, b, strict=True)) for a in above for b in below}
        rows = {row[:-1] for row in rows | joined if not row[-1]}
    return any(row[0] < 0 for row in rows)


def implies(facts: Sequence[sp.Expr], claim: sp.Expr) -> bool:
    """Say whether an expression is certainly 0 or above."""
    return is_linear(claim) and is_impossible([*facts, -_whole(claim) - 1])


def essential(claims: Iterable[sp.Expr], facts: Facts) -> list[sp.Expr]:
    """Return the claims without those that follow from the facts and from the others."""
    kept = list(dict.fromkeys(map(sp.expand_mul, claims)))
    for claim in list(kept):
        if implies([*facts, *(other for other in kept if other != claim)], claim):
            kept.remove(claim)
    return kept
