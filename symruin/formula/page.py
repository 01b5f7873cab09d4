"""Name what is long and repeated in a formula, for display only."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache

import sympy as sp
from sympy.core.function import AppliedUndef

from symruin.algebra.names import Names, name_of
from symruin.algebra.roots import RootFamily, defined_name
from symruin.algebra.workspace import cases, equation
from symruin.formula.record import AnyRecord, Record, page_of, parts_of
from symruin.symbols import LOOPS

_MOST_NAMES = 4
_MOST_NODES = 3000
# The least numbers of letters and numerals in what is named: a part used twice, an argument, a sum used thrice.
_LONG, _LONG_ARGUMENT, _SHORT = 8, 5, 3


def shown(record: AnyRecord) -> AnyRecord:
    """Return the record as it is printed: its page, with a name in `where` for each long part that it repeats.

    >>> a, b, t = sp.symbols("a b t")
    >>> page = shown(Record(sp.sin(a * t + b * t**2) / sp.cos(a * t + b * t**2)))
    >>> page.expr, page.where
    (sin(z)/cos(z), (Eq(z, a*t + b*t**2),))
    """
    page = page_of(record)
    nodes = [node for part in parts_of(page) for node in sp.preorder_traversal(part)]
    if not isinstance(page.expr, sp.Expr) or len(nodes) > _MOST_NODES:
        return page
    bound = {name_of(symbol) for node in nodes for symbol in _bound_by(node)}
    bound |= {name_of(a) for d in page.where if isinstance(d, sp.Equality) for a in d.lhs.args}
    taken = [*parts_of(page), *([] if page._label is None else [page._label])]
    used = {name_of(atom) for part in taken for atom in part.atoms(sp.Symbol, AppliedUndef)}
    names, added = Names(taken), set[sp.Expr]()
    while len(added) < _MOST_NAMES and (found := _worth_a_name(page, bound, added)):
        part, letters = found
        letter = names.fresh(next((letter for letter in letters if letter not in used), letters[0]))
        arguments = _bound_in(part, bound)
        name = sp.Function(letter)(*arguments) if arguments else sp.Symbol(letter)
        used.add(letter)
        added.add(name)
        page = _named(page, part, name)
    return page


@lru_cache(maxsize=4096)
def letter_count(expr: sp.Basic) -> int:
    """Return the number of letters and numerals that are written in an expression."""
    if expr.is_Atom:
        return 1
    if isinstance(expr, AppliedUndef) and all(a.is_Atom for a in expr.args):
        return 1
    unwritten = (-1, sp.S.Half, -sp.S.Half) if expr.is_Mul or expr.is_Pow else ()
    return sum(letter_count(a) for a in expr.args if a not in unwritten)


def _bound_by(node: sp.Basic) -> set[sp.Symbol]:
    if isinstance(node, sp.Limit):
        return {node.args[1]}
    if isinstance(node, sp.Derivative):
        return set(sp.Tuple(*node.args[1:]).atoms(sp.Symbol))
    if isinstance(node, (*LOOPS, sp.Subs, sp.Lambda)):
        return set(sp.Tuple(*node.variables).atoms(sp.Symbol))
    return set(getattr(node, "bound_symbols", ()))


def _bound_in(part: sp.Basic, bound: set[str]) -> list[sp.Symbol]:
    """Return the variables that a name for the part must take as arguments."""
    return [symbol for symbol in part.free_symbols if name_of(symbol) in bound]


def _uses(expr: sp.Basic, parent: sp.Basic | None = None) -> Iterator[tuple[sp.Basic, sp.Basic | None]]:
    """Yield each part with its parent. A case may be undefined where it does not apply, so none is entered."""
    yield expr, parent
    if isinstance(expr, sp.Expr) and not isinstance(expr, sp.Piecewise):
        for part in expr.args:
            yield from _uses(part, expr)


def _first_place(page: Record, part: sp.Basic) -> int:
    """Return the first place in `where` at which all the names in a part have a meaning."""
    return max((k + 1 for k, d in enumerate(page.where) if part.has(defined_name(d))), default=0)


def _worth_a_name(page: Record, bound: set[str], added: set[sp.Expr]) -> tuple[sp.Expr, str] | None:
    """Return the longest part that should be named, with the letters that suit it."""
    bodies = [(k, d.rhs) for k, d in enumerate(page.where) if isinstance(d, sp.Equality) and d.lhs not in added]
    places: dict[sp.Basic, list[int]] = {}
    roles: Counter[tuple[sp.Basic, str]] = Counter()
    for place, whole in [*bodies, (len(page.where), page.expr)]:
        for part, parent in _uses(whole):
            if part.is_Add or part.is_Mul or (part.is_Pow and part.exp == sp.S.Half):
                places.setdefault(part, []).append(place)
                roles[part, "argument"] += isinstance(parent, sp.Function) and not isinstance(parent, sp.exp)
                roles[part, "whole"] += parent is None
    found = []
    for part, at in places.items():
        if len(at) < 2 or roles[part, "whole"] or part.is_number or part.is_integer:
            continue
        arguments = _bound_in(part, bound)
        if len(arguments) > 1 or any(symbol.is_integer for symbol in arguments):
            continue
        first, length = _first_place(page, part), letter_count(part)
        count = sum(place >= first for place in at)
        if count > 1 and roles[part, "argument"] > 1 and length >= _LONG_ARGUMENT:
            found.append((part, "zvq"))
        elif arguments:
            continue
        elif count > 1 and length >= _LONG:
            found.append((part, "DABKM" if part.is_Pow else "ABKMD"))
        elif count > 2 and part.is_Add and length >= _SHORT:
            moves = page._label is None or part.free_symbols & page._label.free_symbols
            found.append((part, "xvq" if moves else "abq"))
    return max(found, key=lambda pair: (letter_count(pair[0]), sp.default_sort_key(pair[0])), default=None)


def _named(page: AnyRecord, part: sp.Expr, name: sp.Expr) -> AnyRecord:
    """Return the page with the part defined just before its first use."""

    def put(expr: sp.Basic) -> sp.Basic:
        if expr == part:
            return name
        if isinstance(expr, sp.Piecewise):
            return cases(*((put(value), test) for value, test in expr.args))
        parts = tuple(map(put, expr.args))
        return expr if parts == expr.args else expr.func(*parts)

    first = _first_place(page, part)
    where = [
        d if k < first or isinstance(d, RootFamily) else equation(d.lhs, put(d.rhs)) for k, d in enumerate(page.where)
    ]
    place = next((k for k, d in enumerate(where) if d != page.where[k]), len(where))
    where.insert(place, equation(name, part))
    return replace(page, expr=put(page.expr), where=tuple(where), _page=None)
