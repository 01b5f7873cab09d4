"""Read a claim as its author wrote it: a label, a chain of sides, definitions, side conditions and decimals."""

import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from decimal import Decimal
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef

from symruin.algebra.names import name_of
from symruin.algebra.roots import Definition, RootFamily, body, defined_name
from symruin.algebra.workspace import equation
from symruin.errors import ModelError
from symruin.formula import Formula
from symruin.formula.naming import atoms_of, undefined
from symruin.formula.record import read_parts
from symruin.numeric.bridge import needed
from symruin.parsing.definitions import in_order
from symruin.parsing.exact import about
from symruin.parsing.formulas import Context, Reading, Roots, read
from symruin.parsing.text import shorten
from symruin.symbols import canonical_name, named

TWO_SIDES = "an equation has no value: give its two sides, as in verify(equation.lhs, equation.rhs)"
_CALL = re.compile(r"(.+)\(([^()]+?)(?:\\right)?\)")
_STARTED_AT = re.compile(r"(?:\\\w+\{|\\)?(Pr|P|E)\}*_\{?([A-Za-z]|\d+(?![\d.]))\b(?!,)")  # P_x(...) starts from x
_DOUBLE_DIGITS = 15  # a Float with so many came from a Python float, so its last zeros were never typed


@dataclass(frozen=True)
class Claim:
    """`label = sides[0] = sides[1] = ...`. Each side has the conditions, and those of the definitions that it needs.

    In a claim that is read for its decimals, a symbol stands for each of them.
    """

    sides: tuple[Formula, ...]
    label: sp.Expr | None = None
    definitions: tuple[Definition, ...] = ()
    own_definitions: tuple[Definition, ...] = ()  # those of them that stand in its text
    decimals: Mapping[sp.Symbol, Decimal] = field(default_factory=dict)
    approximate: bool = False
    left: sp.Expr | None = None  # a left side such as 1 - psi(u), which holds the label and has no value

    @property
    def names(self) -> set[str]:
        """The names that the sides use and do not define."""
        return {name_of(atom) for side in self.sides for atom in undefined(side)}


def read_claim(
    claimed: Any,
    where: Any = None,
    syntax: str = "auto",
    context: Context | None = None,
    decimals: bool = False,
    name: str = "claimed",
) -> Claim:
    """Return text, a SymPy expression or equation, a number or a Formula as a claim, with further definitions."""
    printed: dict[sp.Symbol, Decimal] | None = {} if decimals else None
    context = context or Context()
    with about("where"):
        items = _listed(where)
        # A definition may use one that follows it, so all the left sides are known before any is read for good.
        context = knowing(context, [d for item in items for d in _left_side(item, syntax, context)])
        further = [d for item in items for d in _definitions(item, syntax, context, printed)]
    with about(name):
        if isinstance(claimed, Formula):
            if isinstance(claimed.expr, sp.Equality):
                raise ModelError(TWO_SIDES)
            whole = _with_definitions(claimed, further) if further else claimed
            return Claim((whole,), definitions=tuple(further))
        reading = _reading(claimed, syntax, context, printed)
        own, tests = _own_parts(reading)
        definitions = _in_order([*own, *further])
        label, links = _labelled(reading, definitions, knowing(context, definitions))
        if any(link.has(sp.nan, sp.zoo) for link in links) and isinstance(claimed, str):
            raise ModelError("the formula is not a number (NaN, or a division by zero)")
        sides = tuple(_side(link, definitions, tests) for link in links)
    approximate = reading.approximate or (isinstance(claimed, str) and bool(re.search(r"\\approx|≈", claimed)))
    left = None if (first := reading.links[0]) in links or isinstance(first, AppliedUndef) else first
    return Claim(sides, label, definitions, own, printed or {}, approximate, left)


def words_in(thing: Any) -> set[str]:
    """Return the words of a text. They include the names that SymPy cancels as it is read."""
    return set(map(canonical_name, re.findall(r"[^\W\d]\w*", thing))) if isinstance(thing, str) else set()


def has_decimals(thing: Any) -> bool:
    """Say whether a text, an expression or a collection of them may hold a number with a decimal point."""
    if isinstance(thing, list | tuple | Mapping):
        return any(map(has_decimals, thing.values() if isinstance(thing, Mapping) else thing))
    if isinstance(thing, sp.Basic):
        return bool(thing.has(sp.Float))
    return not isinstance(thing, Formula) and bool(re.search(r"(\.|\{,\})\d", str(thing)))


def knowing(context: Context, definitions: Iterable[Definition]) -> Context:
    """Return a context that also has the names which some definitions give."""
    for d in definitions:
        name = defined_name(d)
        if isinstance(name, sp.Symbol):
            context = replace(context, parameters=(*context.parameters, name_of(name)))
        elif isinstance(d, RootFamily):
            context = replace(context, families=(*context.families, name.name))
        else:
            context = replace(context, signatures=(*context.signatures, d.lhs))
    return context


def arguments_in_label(claim: Claim, arguments: Sequence[str | None], taken: Collection[str]) -> dict[str, sp.Expr]:
    """Return the values that a label such as psi(0) or psi(x) gives to arguments which the claim does not name.

    `arguments` has the names of a quantity's arguments in order, and None for one that has a value already.
    """
    if not isinstance(claim.label, AppliedUndef):
        return {}
    own, items = claim.names, claim.label.args
    bare = [name_of(value) for value in items if value.is_Symbol]
    # An expression, as in psi(u + x), or another argument, as in V(b, b), stands for the argument in its place.
    placed = {
        name: value
        for name, value in zip(arguments, items, strict=False)
        if name is not None and name not in bare and value.free_symbols
        if not value.is_Symbol or items.count(value) > 1
    }
    mentioned = {*own, *placed, *map(name_of, claim.label.free_symbols)}
    waiting = {place: name for place, name in enumerate(arguments) if name is not None and name not in mentioned}
    given = {
        place: value
        for place, value in enumerate(items)
        if value.is_number or (value.is_Symbol and name_of(value) in own - {*taken, *arguments})
    }
    is_whole = len(items) == len(arguments) and None not in arguments
    if len(waiting) == len(given) and (is_whole or all(value.is_Symbol for value in given.values())):
        return placed | dict(zip(waiting.values(), given.values(), strict=True))
    return placed | {waiting[place]: value for place, value in given.items() if place in waiting}


def _reading(thing: Any, syntax: str, context: Context, printed: dict[sp.Symbol, Decimal] | None) -> Reading:
    """Read one thing. If `printed` is given, each decimal becomes a symbol that is added to it."""
    if isinstance(thing, str):
        reading = read(thing, syntax, context, decimals=printed is not None)
        if printed is None:
            return reading
        new = {old: _noted(text, printed) for old, text in reading.decimals.items()}
        exact = {old: sp.Rational(text) for old, text in reading.decimals.items()}
        definitions = tuple(
            d._replace(polynomial=d.polynomial.xreplace(new))
            if isinstance(d, Roots)
            else equation(d.lhs, d.rhs.xreplace(new))
            for d in reading.definitions
        )
        tests = tuple(test.xreplace(exact) for test in reading.conditions)
        links = tuple(link.xreplace(new) for link in reading.links)
        return replace(reading, links=links, definitions=definitions, conditions=tests)
    label = None
    if isinstance(thing, sp.Equality):
        label, thing = thing.args
        if not isinstance(label, sp.Symbol | AppliedUndef):
            raise ModelError(TWO_SIDES)
    if printed is not None and isinstance(thing, sp.Expr | float):
        thing = _with_symbols(sp.S(thing), printed)
    return Reading((thing if isinstance(thing, sp.Expr) else Formula(thing).expr,), label)


def _noted(text: str, printed: dict[sp.Symbol, Decimal]) -> sp.Symbol:
    printed[symbol := sp.Symbol(f"decimal {len(printed)}", real=True)] = Decimal(text)
    return symbol


def _with_symbols(expr: Any, printed: dict[sp.Symbol, Decimal]) -> Any:
    """Return an expression with a new symbol wherever it has a Float."""
    if expr.is_Float:
        return (-1 if expr < 0 else 1) * _noted(_typed(expr), printed)
    return expr.func(*(_with_symbols(part, printed) for part in expr.args)) if expr.has(sp.Float) else expr


def _typed(number: sp.Float) -> str:
    text = str(number).lstrip("-")
    return repr(float(text)) if len(Decimal(text).as_tuple().digits) == _DOUBLE_DIGITS else text


def _listed(where: Any) -> list[Any]:
    if isinstance(where, Mapping):
        return [f"{key} = {value}" if isinstance(value, str) else _pair(key, value) for key, value in where.items()]
    if isinstance(where, str | sp.Equality | RootFamily):
        return [where]
    if not isinstance(where, list | tuple | None):
        raise ModelError(f"give a list of definitions such as ['a = lambda/c'], not {shorten(where)}")
    return list(where or ())


def _pair(key: Any, value: Any) -> sp.Equality:
    left = read(key).links[0] if isinstance(key, str) else key
    return equation(left, value if isinstance(value, sp.Expr) else Formula(value).expr)


def _left_side(item: Any, syntax: str, context: Context) -> list[Definition]:
    try:
        return _definitions(item.partition("=")[0] + "= 0" if isinstance(item, str) else item, syntax, context, None)
    except ModelError:  # reading it whole names the fault
        return []


def _definitions(
    item: Any, syntax: str, context: Context, printed: dict[sp.Symbol, Decimal] | None
) -> list[Definition]:
    if isinstance(item, RootFamily):
        return [item]
    reading = _reading(item, syntax, context, printed) if isinstance(item, str | sp.Equality) else None
    if reading is None or reading.label is None or len(reading.links) > 1 or reading.conditions:
        raise ModelError(f"a definition is one name and its value, such as a = lambda/c, not {shorten(item)}")
    return [*_own_parts(reading)[0], *Formula(0, (equation(reading.label, reading.links[0]),)).where]


def _own_parts(reading: Reading) -> tuple[tuple[Definition, ...], tuple[sp.Basic, ...]]:
    """Return the definitions and the conditions that all the sides share."""
    return read_parts(replace(reading, links=reading.links[:1]))[1:]


def _in_order(definitions: Sequence[Definition]) -> tuple[Definition, ...]:
    """Return definitions so that each follows those which it uses."""
    names = [name_of(defined_name(d)) for d in dict.fromkeys(definitions)]
    if twice := [name for name in names if names.count(name) > 1]:
        raise ModelError(f"{twice[0]} is defined twice")
    return tuple(in_order(dict.fromkeys(definitions)))


def _with_definitions(formula: Formula, further: Sequence[Definition]) -> Formula:
    """Return a formula with those further definitions that it needs. Its symbols are matched with them by name."""
    names = {name_of(name): name for name in map(defined_name, further) if isinstance(name, sp.Symbol)}
    loose = undefined(formula).union(*(body(d).free_symbols for d in further))
    same = {s: names[name_of(s)] for s in loose if isinstance(s, sp.Symbol) and name_of(s) in names}
    where = [
        d.xreplace(same) if isinstance(d, RootFamily) else equation(d.lhs.xreplace(same), d.rhs.xreplace(same))
        for d in (*further, *formula.where)
    ]
    expr, tests = formula.expr.xreplace(same), tuple(test.xreplace(same) for test in formula.conditions)
    return replace(formula, expr=expr, where=tuple(needed([expr, *tests], _in_order(where))), conditions=tests)


def _side(link: sp.Expr, definitions: Sequence[Definition], tests: Sequence[sp.Basic]) -> Formula:
    formula = Formula(link, (), tuple(tests))
    return _with_definitions(formula, definitions) if definitions else formula


def _is_a_side(label: sp.Expr, links: Sequence[sp.Expr], definitions: Sequence[Definition]) -> bool:
    """Say whether a left side has a value of its own, and so is more than a name for the rest."""
    if isinstance(label, AppliedUndef):
        return label.func in map(defined_name, definitions)
    return name_of(label) in map(name_of, [*atoms_of(links), *map(defined_name, definitions)])


def _is_for_points(value: sp.Expr) -> bool:
    """Say whether a function is defined only at single points, as by f(0) = a and f(1) = b."""
    return isinstance(value, sp.Piecewise) and all(isinstance(test, sp.Equality) for _, test in value.args)


def _labelled(
    reading: Reading, definitions: Sequence[Definition], context: Context
) -> tuple[sp.Expr | None, tuple[sp.Expr, ...]]:
    """Return the label and the sides.

    A side that calls an unknown function has no value. It is the label if it comes first, as 1 - psi(u) does, or if it
    is nothing but that call.
    """
    links, label = reading.links, reading.label
    pointwise = [defined_name(d) for d in definitions if _is_for_points(body(d))]
    if len(links) > 1 and links[0].func in pointwise and links[0].free_symbols:
        raise ModelError(f"there are several equations for {links[0].func}: check each on its own")
    if label is not None and _is_a_side(label, links, definitions):
        return None, (label, *links)
    if label is None and len(links) > 1 and (calls := _unknown_calls(links[0], context)):
        links, label = links[1:], calls.pop() if len(calls) == 1 else sp.Symbol(str(links[0]))
    names = [link for link in links if link in _unknown_calls(link, context)]
    if names and len(names) < len(links):
        links, label = tuple(link for link in links if link not in names), names[0] if label is None else label
    return _with_arguments(label), links


def _with_arguments(label: sp.Expr | None) -> sp.Expr | None:
    r"""Return a label that was kept as text, such as f(t \mid 0) or E_x[T], as a call of plain arguments."""
    if isinstance(label, sp.Symbol) and (call := _STARTED_AT.match(label.name) or _CALL.fullmatch(label.name)):
        items = [item.strip().lstrip("\\") for item in re.split(r"[,;|]|\\mid", call[2])]
        if all(re.fullmatch(r"[A-Za-z]+|\d+(\.\d+)?", item) for item in items):
            values = (sp.Rational(item) if item[0].isdigit() else named(item) for item in items)
            return sp.Function(call[1])(*(sp.oo if value == named("infty") else value for value in values))
    return label


def _unknown_calls(expr: sp.Expr, context: Context) -> set[sp.Expr]:
    known = {*context.functions, *context.families, *(call.name for call in context.signatures)}
    return {call for call in expr.atoms(AppliedUndef) if call.name not in known}


def check_label(claim: Claim, parameters: Collection[str]) -> None:
    """Refuse an equation between parameters, whose left side is no label."""
    if isinstance(claim.label, sp.Symbol) and name_of(claim.label) in parameters:
        raise ModelError(f"claimed: {TWO_SIDES}")
