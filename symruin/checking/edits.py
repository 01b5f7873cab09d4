"""The small changes by which a printed formula goes wrong, and so the ones that may repair it."""

from collections.abc import Callable, Container, Iterator, Sequence
from dataclasses import dataclass, replace

import sympy as sp
from sympy.core.function import AppliedUndef

from symruin.algebra.names import name_of
from symruin.algebra.roots import body, defined_name
from symruin.algebra.workspace import equation
from symruin.formula import Formula
from symruin.parsing.text import shorten

# A path leads from the expression (0) or a definition (from 1) down through `args`.
Path = tuple[int, ...]
# Takes a part and the node that holds it, and yields other parts, each with a few words on the change.
Change = Callable[[sp.Expr, sp.Basic], Iterator[tuple[sp.Expr, str]]]
# Writes an expression for a hint, given the formula that it is part of.
Show = Callable[[sp.Basic, Formula], str]
_INDEXED = (sp.factorial, sp.gamma, sp.binomial, sp.rf, sp.besseli, sp.besselj, sp.Tuple, AppliedUndef)


@dataclass(frozen=True)
class Edit:
    """A changed formula, and what was changed."""

    formula: Formula
    words: str = ""
    # What to write for what, and in which places. It is put into words only for the edit that passes.
    swaps: tuple[tuple[str, sp.Basic, sp.Basic, str], ...] = ()

    def text(self, show: Show) -> str:
        """Return what was changed, in words."""
        swaps = (
            f"{words}: write {show(new, self.formula)} for {show(old, self.formula)}{places}"
            for words, new, old, places in self.swaps
        )
        return "; ".join(filter(None, [self.words, *swaps]))


def as_typed(part: sp.Basic, formula: Formula) -> str:
    """Write an expression as it would be typed."""
    return shorten(part, 90)


def factors(symbols: Sequence[sp.Symbol]) -> Change:
    """Return the change that puts a factor in or takes one out."""

    def change(part: sp.Expr, parent: sp.Basic) -> Iterator[tuple[sp.Expr, str]]:
        is_count = part.is_integer and (parent.is_Pow or isinstance(parent, _INDEXED) or parent.is_integer)
        if not parent.is_Mul and not is_count:
            for symbol in symbols:
                yield part * symbol, f"a factor {symbol} is missing"
                words = (
                    "there is a factor {} too many" if part.as_powers_dict()[symbol] != 0 else "a divisor {} is missing"
                )
                yield part / symbol, words.format(symbol)

    return change


def signs(part: sp.Expr, parent: sp.Basic) -> Iterator[tuple[sp.Expr, str]]:
    """Change a sign. That of a factor or a divisor is changed with the whole product."""
    if not (parent.is_Mul or (parent.is_Pow and parent.exp == -1)):
        yield -part, "a sign is wrong"


def steps(part: sp.Expr, parent: sp.Basic) -> Iterator[tuple[sp.Expr, str]]:
    """Move an exponent, an index or a whole number by one."""
    if parent.is_Pow and part is parent.exp:
        kind = "an exponent"
    elif isinstance(parent, _INDEXED):
        kind = "an index"
    elif part.is_Integer:
        kind = "a number"
    else:
        kind = ""
    for step in (1, -1) if kind else ():
        yield part + step, f"{kind} is off by one"
    if (parent.is_Mul or parent.is_Add) and not (part.is_number or part.is_Pow or part.is_Mul):
        yield part**2, "an exponent is missing"


def terms(part: sp.Expr, parent: sp.Basic) -> Iterator[tuple[sp.Expr, str]]:
    """Take out a term or a factor, or halve or double it."""
    if parent.is_Add or parent.is_Mul:
        yield parent.func.identity, f"there is a {'term' if parent.is_Add else 'factor'} too many"
    if not parent.is_Mul:
        yield 2 * part, "a factor 2 is missing"
        yield part / 2, "there is a factor 2 too many"


def letters(symbols: Sequence[sp.Symbol]) -> Change:
    """Return the change that puts one parameter for another."""

    def change(part: sp.Expr, parent: sp.Basic) -> Iterator[tuple[sp.Expr, str]]:
        for symbol in symbols if part in symbols else ():
            yield symbol, f"{part} stands for {symbol}"

    return change


def edits(formula: Formula, change: Change, fixed: Container[str] = ()) -> Iterator[Edit]:
    """Yield the formula with one part changed: first wherever its node recurs, since slips are copied, then alone.

    The definitions of the names in `fixed` stay as they are.

    >>> [edit.formula.expr for edit in edits(Formula("x + 3"), signs)]
    [x - 3, 3 - x, -x - 3]
    """
    is_open = [isinstance(d, sp.Equality) and name_of(defined_name(d)) not in fixed for d in formula.where]
    bodies = sp.Tuple(formula.expr, *(body(d) if is_open[k] else sp.true for k, d in enumerate(formula.where)))
    constants = formula.free_symbols | set(map(defined_name, formula.where))
    places: dict[sp.Basic, list[Path]] = {}
    for path, node in _nodes(bodies, ()):
        places.setdefault(node, []).append(path)
    seen = {bodies}
    # What stands in a sum comes last: a wrong guess there may diverge, which is slow to find out.
    order = sorted(places, key=lambda node: bool(node.free_symbols - constants))
    groups = [(node, places[node]) for node in order]
    groups += [(node, [path]) for node in order for path in places[node] if len(places[node]) > 1]
    for node, paths in groups:
        for position, part in enumerate(node.args):
            if not _is_value(node, position, paths[0]):
                continue
            for other, words in change(part, node if paths[0] else sp.true):
                try:
                    changed = _put(bodies, [(*path, position) for path in paths], other)
                except (TypeError, ValueError, ZeroDivisionError):  # SymPy refuses the changed expression
                    continue
                if changed not in seen and not changed.has(sp.nan, sp.zoo):
                    seen.add(changed)
                    shown = node if paths[0] else part
                    swap = _swap(shown, position, part, other, len(paths), len(places[node]))
                    yield Edit(_with_bodies(formula, changed), swaps=((words, *swap),))


def _nodes(node: sp.Basic, path: Path) -> Iterator[tuple[Path, sp.Basic]]:
    """Yield each node that has parts, the inner ones first, so that the smallest change is tried first."""
    for position, part in enumerate(node.args):
        if part.args and not isinstance(part, sp.RootSum | sp.CRootOf):
            yield from _nodes(part, (*path, position))
    yield path, node


def _is_value(node: sp.Basic, position: int, path: Path) -> bool:
    """Say whether a part is a value, and not an infinite limit or the name of an index."""
    part = node.args[position]
    is_index = bool(path) and type(node) is sp.Tuple and position == 0
    return isinstance(part, sp.Expr) and not part.is_infinite and not is_index


def _put(node: sp.Basic, paths: list[Path], other: sp.Expr) -> sp.Basic:
    if not paths or () in paths:
        return other if paths else node
    return node.func(*(_put(a, [p[1:] for p in paths if p[0] == k], other) for k, a in enumerate(node.args)))


def _with_bodies(formula: Formula, bodies: sp.Tuple) -> Formula:
    pairs = zip(formula.where, bodies[1:], strict=True)
    where = tuple(equation(d.lhs, new) if isinstance(d, sp.Equality) and new is not sp.true else d for d, new in pairs)
    return replace(formula, expr=bodies[0], where=where, steps=())


def _swap(
    node: sp.Basic, position: int, part: sp.Expr, other: sp.Expr, count: int, total: int
) -> tuple[sp.Basic, sp.Basic, str]:
    if node is not part and len(str(node)) <= 60:
        part, other = node, node.func(*node.args[:position], other, *node.args[position + 1 :])
    where = "" if total == 1 else f", in {'all' if count > 1 else 'one of'} {total} places"
    return other, part, where.replace("all 2 ", "both ")
