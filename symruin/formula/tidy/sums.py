"""Sums as they are printed: limits in place of cases, the prefactor in front, and known series in closed form."""

import math
from collections.abc import Callable, Sequence
from functools import lru_cache

import sympy as sp
from sympy.core.function import AppliedUndef

from symruin.algebra.roots import coefficients_of
from symruin.algebra.workspace import cases, equation
from symruin.formula.notation import Bracket
from symruin.formula.tidy.facts import Facts, essential, facts_of, implies, is_impossible, is_linear, within

# A sum is written out up to this many terms, if that takes no more than this many parts.
_FEW_TERMS, _SHORT = 3, 70
# Sums in an expression with more parts than this are left as they are.
_LARGEST = 1500


@lru_cache(maxsize=4096)
def size(expr: sp.Basic) -> int:
    """Return the number of parts of an expression, as a measure of its length on a page."""
    return sum(map(size, expr.args)) + (expr != -1 and not (expr.is_Mul or expr.is_Add or isinstance(expr, sp.Tuple)))


def with_brackets(expr: sp.Expr) -> sp.Expr | None:
    """Return cases that exclude each other, and are 0 otherwise, as a sum of values times Iverson's brackets."""
    if not isinstance(expr, sp.Piecewise) or tuple(expr.args[-1]) != (0, sp.true):
        return None
    tests = [_split(test)[0] for _, test in expr.args[:-1]]
    if any(not is_impossible((*a, *b)) for k, a in enumerate(tests) for b in tests[:k]):
        return None
    return sp.Add(*(value * Bracket(test) for value, test in expr.args[:-1]))


def _split(test: sp.Basic) -> tuple[Facts, list[sp.Basic]]:
    """Return a conjunction's linear part as facts, and its other members."""
    members = [(facts_of(part), part) for part in sp.And.make_args(test)]
    return tuple(f for facts, _ in members for f in facts or ()), [part for facts, part in members if facts is None]


@lru_cache(maxsize=4096)
def plain_sums(expr: sp.Basic, facts: Facts = (), summed: bool = True) -> sp.Basic:
    """Return an expression with its sums and products rewritten. With `summed`, known series are summed too."""
    if isinstance(expr, sp.Equality):
        return equation(*(plain_sums(side, facts, summed) for side in expr.args))
    if not expr.has(sp.Sum, sp.Integral, Bracket, sp.factorial, sp.Min, sp.Max, sp.exp) or size(expr) > _LARGEST:
        return expr
    if isinstance(expr, sp.Piecewise):
        return cases(*((plain_sums(value, facts, summed), test) for value, test in expr.args))
    if isinstance(expr, Bracket):
        return _bracket(expr.args[0], facts)
    if isinstance(expr, sp.Min | sp.Max):
        return _extreme(expr.func, expr.args, facts)
    if isinstance(expr, sp.Sum | sp.Integral) and len(expr.limits) == 1 and len(expr.limits[0]) == 3:
        if expr.has(sp.Piecewise):  # SymPy moves cases about when it builds a sum
            return expr
        index, low, high = expr.limits[0]
        low, high = plain_sums(low, facts), plain_sums(high, facts)
        facts = tuple(fact for fact in facts if not fact.has(index))
        if isinstance(expr, sp.Integral):
            inner = sp.Dummy(positive=True) if low.is_nonnegative and high.is_nonnegative else index
            term = plain_sums(expr.function.xreplace({index: inner}), facts, summed).xreplace({inner: index})
            front, rest = _prefactor(term, index)
            return plain_product(front, sp.Integral(rest, (index, low, high)))
        return _sum(expr.function, index, low, high, facts, summed)
    if not (expr.is_Add or expr.is_Mul or expr.is_Pow):
        return expr
    if expr.is_Add and (longer := _with_first_term(expr)) is not None:
        return plain_sums(longer, facts, summed)
    parts = [plain_sums(part, facts, summed) for part in expr.args]
    if expr.is_Add and (shared := set.intersection(*(set(_exponentials(part)[0]) for part in parts))):
        return sp.Mul(*shared, sp.Add(*(part / sp.Mul(*shared) for part in parts)))
    return plain_product(*parts) if expr.is_Mul else expr.func(*parts)


def _bracket(test: sp.Basic, facts: Facts) -> sp.Expr:
    claims, others = _split(test)
    if is_impossible((*facts, *claims)):
        return sp.S.Zero
    left = sp.And(*(claim >= 0 for claim in essential(claims, facts)), *others)
    return sp.S(int(bool(left))) if left in (sp.true, sp.false) else Bracket(left)


def _extreme(kind: Callable[..., sp.Expr], values: Sequence[sp.Expr], facts: Facts) -> sp.Expr:
    kept, side = list(dict.fromkeys(values)), 1 if kind is sp.Max else -1
    for value in list(kept):
        if any(other != value and implies(facts, side * (other - value)) for other in kept):
            kept.remove(value)
    return kept[0] if len(kept) == 1 else kind(*kept, evaluate=False)


def plain_product(*parts: sp.Expr) -> sp.Expr:
    """Return a product with one exponential and one sign, and in which powers and factorials have taken in a factor."""
    exponentials, others = _exponentials(sp.Mul(*parts))
    powers = [
        _without_radicals(factor).as_base_exp() if not factor.is_Number else (factor, sp.S.One) for factor in others
    ]
    negative = [(b, e) for b, e in powers if e.is_integer and not e.is_number and b.as_coeff_Mul()[0] < 0]
    if len(negative) > 1:
        powers = [(-b if (b, e) in negative else b, e) for b, e in powers]
        powers.append((sp.S.NegativeOne, sum(e for _, e in negative)))
    for base, power in list(powers):
        if isinstance(base, sp.factorial) and power.is_Integer:
            side, following = sp.sign(power), base.args[0] + 1
            taken, given = [(following, side)], [(base, power - side), (sp.factorial(following), side)]
        elif power.is_integer and not (power.is_number or base.is_number):
            side = -1 if (base, -1) in powers else 1
            taken, given = [factor.as_base_exp() for factor in sp.Mul.make_args(base**side)], [(base, power + side)]
        else:
            continue
        if all(each in powers for each in (*taken, (base, power))):
            for each in (*taken, (base, power)):
                powers.remove(each)
            powers += given
    return sp.Mul(*(base**power for base, power in powers), sp.exp(sp.Add(*(each.exp for each in exponentials))))


def _exponentials(product: sp.Expr) -> tuple[list[sp.Expr], list[sp.Expr]]:
    return sp.sift(sp.Mul.make_args(product), lambda factor: isinstance(factor, sp.exp), binary=True)


def _without_radicals(factor: sp.Expr) -> sp.Expr:
    base, power = factor.as_base_exp()
    order = math.lcm(*(getattr(part.as_base_exp()[1], "q", 1) for part in sp.Mul.make_args(base)))
    if order > 1 and not power.is_number and sp.expand_mul(power / order).is_integer:
        return (base**order) ** sp.expand_mul(power / order)
    return factor


def _prefactor(term: sp.Expr, index: sp.Symbol) -> tuple[sp.Expr, sp.Expr]:
    """Return the factors that are free of the index, and the others."""
    front, rest = term.as_independent(index, as_Add=False)
    return (sp.S.One, term) if front.has(Bracket) else (front, rest)


def _sum(term: sp.Expr, index: sp.Symbol, low: sp.Expr, high: sp.Expr, facts: Facts, summed: bool) -> sp.Expr:
    inside = (*facts, *within(index, low, high, facts))
    if zeros := {p for p in term.atoms(sp.Pow) if p.base == 0 and implies(inside, p.exp)}:
        without = _sum(term.xreplace({p: Bracket(sp.Eq(p.exp, 0)) for p in zeros}), index, low, high, facts, summed)
        if not without.has(Bracket):
            return without
    term = plain_sums(term, inside, summed)
    if term.has(Bracket) and (limited := _limited(term, index, low, high, facts, summed)) is not None:
        return limited
    count = high - low + 1
    if count.is_Integer and (0 <= count <= 1 or (summed and _is_short(term, index, count))):
        return plain_sums(sp.Add(*(term.xreplace({index: low + k}) for k in range(count))), facts, summed)
    front, rest = _prefactor(plain_product(*(_collected(f, index) for f in sp.Mul.make_args(term))), index)
    closed = _closed(rest, index) if summed and (low, high) == (0, sp.oo) else None
    return front and plain_product(front, sp.Sum(rest, (index, low, high)) if closed is None else closed)


def _is_short(term: sp.Expr, index: sp.Symbol, count: sp.Integer) -> bool:
    """Say whether a sum is worth writing out. One over named roots, or with a series in it, is not."""
    calls = term.atoms(AppliedUndef)
    named = any(index in call.args for call in calls) or term.has(sp.oo, sp.Derivative)
    return bool(0 <= count <= _FEW_TERMS and count * size(term) <= _SHORT and not named)


def _collected(factor: sp.Expr, index: sp.Symbol) -> sp.Expr:
    if not (factor.is_Add and factor.has(index) and factor.is_polynomial()):
        return factor
    return min(sp.collect(factor, sorted(factor.free_symbols - {index}, key=str)), factor, key=size)


def _limited(
    term: sp.Expr, index: sp.Symbol, low: sp.Expr, high: sp.Expr, facts: Facts, summed: bool
) -> sp.Expr | None:
    """Return a sum whose limits have taken up a bracket in its term, if they can."""
    marked, others = sp.sift(sp.Mul.make_args(term), lambda f: isinstance(f, Bracket), binary=True)
    if not marked:
        mixed = next((f for f in others if f.is_Add and f.has(Bracket)), None)
        if mixed is None or high == sp.oo:
            return None
        groups = sp.sift(mixed.args, lambda part: frozenset(part.atoms(Bracket))).values()
        if len(groups) == 1:
            return None
        return sp.Add(*(_sum(term / mixed * sp.Add(*group), index, low, high, facts, summed) for group in groups))
    claims, periodic = _split(sp.And(*(bracket.args[0] for bracket in marked)))
    rest = sp.Mul(*others)
    if periodic:
        return _every_so_many(rest, claims, periodic, index, low, high, facts, summed)
    lows, highs = (list(end.args if isinstance(end, kind) else [end]) for end, kind in ((low, sp.Max), (high, sp.Min)))
    outer = [claim for claim in claims if not claim.has(index)]
    for claim in set(claims) - set(outer):
        if abs(slope := claim.coeff(index)) != 1:
            return None
        (lows if slope > 0 else highs).append(index - claim / slope)
    lows, highs = (sorted(set(ends) - {sp.oo}, key=sp.default_sort_key) for ends in (lows, highs))
    if not all(map(is_linear, (*lows, *highs))):
        return None
    if single := set(lows) & set(highs):
        at = single.pop()
        test = sp.And(*(gap >= 0 for gap in (*outer, *(at - end for end in lows), *(end - at for end in highs))))
        return plain_sums(rest.xreplace({index: at}) * Bracket(test), facts, summed)
    # Limits that cross by more than one step would make the sum negative, not empty.
    if outer or not all(implies(facts, b - a + 1) for a in lows for b in highs):
        return None
    low, high = _extreme(sp.Max, lows, facts), _extreme(sp.Min, highs, facts) if highs else high
    return _sum(rest, index, low, high, facts, summed)


def _every_so_many(
    term: sp.Expr,
    claims: Facts,
    tests: list[sp.Basic],
    index: sp.Symbol,
    low: sp.Expr,
    high: sp.Expr,
    facts: Facts,
    summed: bool,
) -> sp.Expr | None:
    """Return a series whose terms are 0 except at every p-th index, without those. Its old floor stays safe."""
    (test, *more) = tests
    if more or high != sp.oo or not low.is_Integer or low < 0 or test.free_symbols != {index}:
        return None
    periods = [part.args[1] for part in test.atoms(sp.Mod)]
    if len(periods) != 1 or not isinstance(test, sp.Equality):
        return None
    starts = [low + k for k in range(periods[0]) if test.subs(index, low + k) == sp.true]
    if len(starts) != 1:
        return None
    term *= Bracket(sp.And(*(claim >= 0 for claim in claims)))
    return _sum(term.xreplace({index: periods[0] * index + starts[0]}), index, sp.S.Zero, high, facts, summed)


def _with_first_term(total: sp.Add) -> sp.Expr | None:
    """Return a sum in which a series has taken in a term that stood before it."""
    for part in total.args:
        front, series = part.as_independent(sp.Sum, as_Add=False)
        if not isinstance(series, sp.Sum) or len(series.limits) > 1 or series.has(sp.Piecewise, sp.Derivative):
            continue
        index, low, high = series.limits[0]
        if high != sp.oo or not (low.is_Integer and low > 0) or series.function.atoms(AppliedUndef, sp.Sum):
            continue
        first = front * series.function.xreplace({index: low - 1})
        for other in total.args:
            if other is not part and first != 0 and sp.powsimp(other / first) == 1:
                return total - other - part + front * sp.Sum(series.function, (index, low - 1, high))
    return None


def _closed(term: sp.Expr, n: sp.Symbol) -> sp.Expr | None:
    """Return the sum from 0 of P(n) w**n/n!, an exponential, or of P(n) w**n/(n! (n + b)!), in Bessel functions."""
    ratio, front, polynomial, shifts = sp.S.One, sp.S.One, sp.S.One, []
    for factor in sp.Mul.make_args(term):
        base, power = factor.as_base_exp()
        if isinstance(base, sp.factorial) and power.is_Integer and power < 0 and (base.args[0] - n).is_Integer:
            shifts += [int(base.args[0] - n)] * int(-power)
        elif not base.has(n) and power.free_symbols == {n} and is_linear(power):
            ratio, front = ratio * base ** power.diff(n), front * base ** power.xreplace({n: 0})
        elif factor.is_polynomial(n):
            polynomial *= factor
        else:
            return None
    shifts.sort()
    if not 0 < len(shifts) <= 2 or shifts[0] or len(coefficients := coefficients_of(polynomial, n)) > 2:
        return None
    slope, start = [sp.S.Zero, *coefficients][-2:]
    if len(shifts) == 1:
        return front * sp.factor(start + slope * ratio) * sp.exp(ratio)
    if shifts[1] > 1 or (slope and not shifts[1]) or not ratio.is_nonnegative:
        return None
    # With z = 2 sqrt(w), the series for b = 0 is I_0(z), and that for b = 1 is I_0(z) - I_2(z).
    z = 2 * sp.sqrt(ratio)
    plain, shifted = (start, slope - start) if shifts[1] else (start, sp.S.Zero)
    scale = sp.factor(plain) or sp.S.One
    return front * scale * (plain / scale * sp.besseli(0, z) + sp.factor(shifted / scale) * sp.besseli(2, z))
