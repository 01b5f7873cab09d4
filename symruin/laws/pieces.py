"""A law's atoms and breaks: its tail as a list of analytic pieces, and the operations on such lists."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cmp_to_key, lru_cache
from itertools import product
from typing import Any, NamedTuple

import sympy as sp

from symruin.algebra.exponentials import integral, real_and_imaginary, terms_of
from symruin.parsing.exact import sign
from symruin.parsing.root_sums import as_parameter

# Pieces are combined in this symbol, which no parameter can be.
AT = sp.Dummy("x", positive=True, dummy_index=2)
_V = sp.Dummy("v", positive=True, dummy_index=3)
# Budgets: the cases that SymPy is left to tidy, and the pieces of a sum times the pairs of pieces that each looks at.
_MOST_CASES = 20
_MOST_TERMS = 20_000


class TailPiece(NamedTuple):
    """From `start` up to the next piece's start, P(X > x) is `tail`, analytic inside. `atom` is P(X = start)."""

    start: sp.Expr
    atom: sp.Expr
    tail: sp.Expr


Pieces = list[TailPiece]
# The two ends of an interval, and the density on it.
Densities = list[tuple[sp.Expr, sp.Expr, sp.Expr]]
# Amounts, rising, each with its probability.
Atoms = tuple[tuple[sp.Expr, sp.Expr], ...]


class UnknownOrderError(Exception):
    """Which of two amounts is the larger depends on symbols."""


def compare(a: sp.Expr, b: sp.Expr) -> int:
    """Return the sign of a - b for two places that are 0, infinity or amounts. An amount is above 0."""
    if a.is_Rational and b.is_Rational:
        return (a.p * b.q > b.p * a.q) - (a.p * b.q < b.p * a.q)
    if a == b:
        return 0
    if a == 0 or b == 0 or sp.oo in (a, b):
        return -1 if a == 0 or b == sp.oo else 1
    if (order := sign(a - b)) is None:
        # A multiple of an amount needs no assumption on its symbols.
        order = sign(sp.cancel(a / b) - 1)
    if order is None:
        raise UnknownOrderError
    return order


def rising(places: Iterable[sp.Expr]) -> list[sp.Expr]:
    """Return the distinct places in order."""
    ordered = sorted(set(places), key=cmp_to_key(compare))
    return [place for i, place in enumerate(ordered) if not i or compare(ordered[i - 1], place)]


def common_step(places: Sequence[sp.Expr]) -> sp.Expr | None:
    """Return the largest amount of which all places are multiples, if there is one."""
    ratios = [ratio if (ratio := place / places[0]).is_Rational else sp.cancel(ratio) for place in places]
    if not places or not all(ratio.is_Rational for ratio in ratios):
        return None
    return places[0] / math.lcm(*(ratio.q for ratio in ratios))


def count_up_to(atoms: Atoms, place: sp.Expr, relation: type[sp.Rel] = sp.Le) -> int:
    """Return the number of amounts that are at most a place, or with `Lt` below it."""
    search, key = bisect_right if relation is sp.Le else bisect_left, cmp_to_key(compare)
    return search(atoms, key(place), key=lambda atom: key(atom[0]))


def put(form: sp.Expr, value: sp.Expr) -> sp.Expr:
    """Return a form in `AT` at a value. SymPy would write an incomplete gamma function out as a sum that cancels."""
    if form.is_Number or value == AT:
        return form
    if form.has(sp.RootSum) and not value.has(AT, _V):
        form = as_parameter(form)
    calls = [call for call in form.atoms(sp.uppergamma, sp.lowergamma) if call.free_symbols >= {AT}]
    if form.has(sp.Integral, sp.InverseLaplaceTransform):
        return form.subs(AT, value)
    kept = {call: call.func(*(part.xreplace({AT: value}) for part in call.args), evaluate=False) for call in calls}
    return form.xreplace({AT: value, **kept})


def shifted(pieces: Pieces, by: sp.Expr) -> Pieces:
    """Return the pieces of X + by, from the first one's new start on."""
    return [TailPiece(start + by, atom, put(tail, AT - by)) for start, atom, tail in pieces]


def spans(pieces: Pieces) -> Iterator[tuple[TailPiece, sp.Expr]]:
    """Yield each piece with its end."""
    return zip(pieces, [*(piece.start for piece in pieces[1:]), sp.oo], strict=True)


def renamed(pieces: Pieces | None, x: sp.Expr) -> Pieces | None:
    """Return pieces in `AT` as pieces in x."""
    return pieces and [TailPiece(start, atom, put(tail, x)) for start, atom, tail in pieces]


def joined(pieces: Iterable[TailPiece]) -> Pieces:
    """Return the pieces without those that only continue the one before."""
    kept: Pieces = []
    for piece in pieces:
        if not kept or piece.atom != 0 or piece.tail != kept[-1].tail:
            kept.append(piece)
    return kept


def cases(pieces: Pieces, x: sp.Expr, forms: Iterable[sp.Expr]) -> sp.Expr:
    """Return the function of x that has one form in `AT` on each piece."""
    # SymPy would compare every pair of conditions.
    how = {"evaluate": False} if len(pieces) > _MOST_CASES else {}
    tests = [*(sp.Lt(x, piece.start, **how) for piece in pieces[1:]), sp.true]
    return sp.Piecewise(*zip((put(form, x) for form in forms), tests, strict=True), **how)


def tail_of(pieces: Pieces, x: sp.Expr) -> sp.Expr:
    """Return P(X > x) as one expression."""
    return cases(pieces, x, (piece.tail for piece in pieces))


def density_of(pieces: Pieces, x: sp.Expr) -> sp.Expr:
    """Return the density of a law without atoms as one expression."""
    return cases(pieces, x, (-piece.tail.diff(AT) for piece in pieces))


def along(pieces: Pieces, places: Sequence[sp.Expr]) -> Iterator[TailPiece]:
    """Yield the same law in pieces that start at the given places, which rise."""
    i = 0
    for place in places:
        while i + 1 < len(pieces) and compare(pieces[i + 1].start, place) <= 0:
            i += 1
        yield pieces[i] if compare(pieces[i].start, place) == 0 else TailPiece(place, sp.S.Zero, pieces[i].tail)


def closed_terms(expr: sp.Expr, x: sp.Symbol) -> list[Any] | None:
    """Return the terms of a sum of whole powers times exponentials, or None for any other expression."""
    terms = terms_of(expr, x)
    return terms if terms is not None and all(term.has_whole_power for term in terms) else None


def area(expr: sp.Expr, v: sp.Symbol, low: sp.Expr, high: sp.Expr) -> sp.Expr:
    """Return an integral that converges, in closed form also where a rate has symbols or is negative."""
    if (terms := closed_terms(expr, v)) is not None:
        value = sp.Add(*(term.integral(low, high) for term in terms if term.coefficient != 0))
        if expr.has(sp.I) or not value.has(sp.I):
            return value
        if parts := real_and_imaginary(value):
            return parts[0]
    # A constant may be costly, and must not be computed at each node of a quadrature.
    constant, expr = expr.as_independent(v, as_Add=False)
    value = integral(expr, v, low, high)
    if value.has(sp.Integral) and high != sp.oo and not high.has(AT):
        # A power of a falling line is seen from the other end.
        turned = integral(expr.subs(v, high - v), v, sp.S.Zero, high - low)
        value = value if turned.has(sp.Integral, sp.I) else turned
    return constant * value


def densities(pieces: Pieces) -> Densities:
    """Return the ends of each interval on which the law has one density, and that density. Atoms do not end one."""
    found: Densities = []
    slope = lru_cache(maxsize=None)(lambda varying: -varying.diff(AT))
    for (start, _, tail), end in spans(pieces):
        if tail.has(AT):
            density = slope(tail.as_independent(AT, as_Add=True)[1])
            found.append((found.pop()[0] if found and found[-1][1:] == (start, density) else start, end, density))
    return found


def expectation(pieces: Pieces, spread: Densities, function: Callable[[sp.Expr], sp.Expr]) -> sp.Expr:
    """Return E[function(X)], which must be finite, from the atoms of the pieces and their densities."""
    parts = [piece.atom * function(piece.start) for piece in pieces if piece.atom != 0]
    parts += [area(function(_V) * put(density, _V), _V, low, high) for low, high, density in spread]
    return sp.Add(*parts)


def stop_losses(pieces: Pieces) -> list[sp.Expr]:
    """Return E[max(X - x, 0)] on each piece, for a finite mean."""
    forms, beyond = [], sp.S.Zero
    for (start, _, tail), end in reversed(list(spans(pieces))):
        forms.append(beyond + _under(tail, AT, end))
        if start != 0:
            beyond += _under(tail, start, end)
    return forms[::-1]


def _under(tail: sp.Expr, low: sp.Expr, high: sp.Expr) -> sp.Expr:
    """Return the integral of one form of a tail."""
    if not tail.has(AT):
        return tail * (high - low) if tail != 0 else tail
    if not tail.has(sp.Integral) and not (direct := area(put(tail, _V), _V, low, high)).has(sp.Integral):
        return direct
    # By parts, there is only the density to integrate.
    edge = (high - low) * put(tail, high) if high != sp.oo else sp.S.Zero
    return edge + area((_V - low) * put(-tail.diff(AT), _V), _V, low, high)


def mixed(parts: Sequence[tuple[sp.Expr, Pieces]]) -> Pieces:
    """Return the pieces of a weighted sum."""
    starts = rising(piece.start for _, pieces in parts for piece in pieces)
    rows = zip(*(along(pieces, starts) for _, pieces in parts), strict=True)
    weights = [weight for weight, _ in parts]

    def total(values: Iterable[sp.Expr]) -> sp.Expr:
        return sp.Add(*(weight * value for weight, value in zip(weights, values, strict=True)))

    return joined(
        TailPiece(start, total(piece.atom for piece in row), total(piece.tail for piece in row))
        for start, row in zip(starts, rows, strict=True)
    )


def convolved(first: Pieces, second: Pieces) -> Pieces | None:
    """Return the pieces of the sum of two independent amounts, or None if they are too many."""
    (first, least), (second, other_least) = _from_least(first), _from_least(second)
    found, offset = _convolved(first, second), least + other_least
    if found is None or offset == 0:
        return found
    return [TailPiece(sp.S.Zero, sp.S.Zero, sp.S.One), *shifted(found, offset)]


def _from_least(pieces: Pieces) -> tuple[Pieces, sp.Expr]:
    """Return the pieces of an amount less its least value, and that value."""
    return (shifted(pieces[1:], -pieces[1].start), pieces[1].start) if pieces[0].tail == 1 else (pieces, sp.S.Zero)


def _convolved(first: Pieces, second: Pieces) -> Pieces | None:
    if (pairs := len(first) * len(second)) * max(len(first), len(second)) > _MOST_TERMS:
        return None
    if not any(piece.tail.has(AT) for piece in second):
        first, second = second, first  # atoms alone need no integral
    starts = rising(a.start + b.start for a, b in product(first, second))
    if pairs * len(starts) > _MOST_TERMS:
        return None

    def before(place: sp.Expr, *ends: sp.Expr) -> bool:
        return sp.oo in ends or compare(place, sp.Add(*ends)) < 0

    found = []
    for place, own in zip(starts, along(first, starts), strict=True):
        # P(X + Y > x) is P(X > x) plus the mean, over X <= x, of P(Y > x - X).
        atoms, tails = [], [own.tail]
        for ((a, atom, tail), a_end), ((b, other_atom, other), b_end) in product(spans(first), spans(second)):
            if (order := compare(place, a + b)) < 0:
                continue
            atoms.append(atom * other_atom if order == 0 else sp.S.Zero)
            within = before(place, a, b_end)
            if within and atom != 0:
                tails.append(atom * put(other, AT - a))
            if tail.has(AT) and other != 0 and before(place, a_end, b_end):
                low, high = a if within else AT - b_end, AT - b if before(place, a_end, b) else a_end
                tails.append(_folded(-tail.diff(AT), other, low, high))
        found.append(TailPiece(place, sp.Add(*atoms), _collected(sp.Add(*tails))))
    return joined(found)


def _folded(density: sp.Expr, tail: sp.Expr, low: sp.Expr, high: sp.Expr) -> sp.Expr:
    v = sp.Dummy("v", positive=True, dummy_index=4 + len(density.atoms(sp.Integral) | tail.atoms(sp.Integral)))
    integrand = put(density, v) * put(tail, AT - v)
    is_closed = closed_terms(integrand, v) is not None
    return area(integrand, v, low, high) if is_closed else sp.Integral(integrand, (v, low, high))


def _collected(tail: sp.Expr) -> sp.Expr:
    """Return a sum of powers times exponentials with like terms joined, so that a tail of 0 is seen to be 0."""
    if tail.has(sp.sin, sp.cos) or (terms := closed_terms(tail, AT)) is None:
        return tail
    return sp.Add(*(term._replace(coefficient=sp.expand(term.coefficient)).at(AT) for term in terms))


def from_tails(tails: Sequence[tuple[sp.Expr, sp.Expr]], has_atoms: bool) -> Pieces:
    """Return the pieces of a tail that is given by its starts and its forms. Its jumps are the atoms."""
    found = []
    for i, (start, tail) in enumerate(tails):
        jump = sp.expand((tails[i - 1][1] - tail).subs(AT, start)) if i and has_atoms else sp.S.Zero
        found.append(TailPiece(start, sp.S.Zero if sign(jump) == 0 else jump, tail))
    return joined(found)


def from_delays(delayed: dict[sp.Expr, sp.Expr]) -> Pieces:
    """Return the pieces of the law whose distribution function gains `delayed[a]`, at x - a, from each a on."""
    tails, tail = [], sp.S.One
    for start in rising([sp.S.Zero, *delayed]):
        tail = _collected(tail - delayed.get(start, sp.S.Zero).subs(AT, AT - start))
        tails.append((start, tail))
    return from_tails(tails, has_atoms=True)


def delays_in(transform: sp.Expr, s: sp.Symbol) -> dict[sp.Expr, sp.Expr] | None:
    """Return the factor of each delay exp(-a s) in a transform, by a, or None if it is no sum of such terms."""
    delayed: dict[sp.Expr, sp.Expr] = {}

    def is_delay(part: sp.Basic) -> bool:
        return isinstance(part, sp.exp) and part.args[0].as_independent(s, as_Add=False)[1] == s

    plain = transform.rewrite([sp.sinh, sp.cosh], sp.exp)
    plain = plain.replace(sp.exp, lambda power: sp.expand_power_exp(sp.exp(sp.expand_mul(power))))
    # A delay becomes a power of one symbol, so that `expand` leaves it above the line.
    z = sp.Dummy(positive=True)
    marked = plain.replace(is_delay, lambda part: z ** (-part.args[0] / s))
    for term in sp.Add.make_args(sp.expand(marked, power_exp=False) if marked.has(z) else marked):
        rest, delay = sp.factor_terms(term).as_coeff_exponent(z)
        if rest.has(z):
            return None
        delayed[delay] = delayed.get(delay, sp.S.Zero) + rest
    return delayed
