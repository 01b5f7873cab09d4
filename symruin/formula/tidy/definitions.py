"""Drop the definitions that nothing uses, and write out those that shorten nothing."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef

from symruin.algebra.names import Names
from symruin.algebra.roots import Definition, RootFamily, body, defined_name
from symruin.algebra.workspace import Step, equation
from symruin.formula.notation import Bracket
from symruin.formula.record import AnyRecord, Record, mapped, parts_of
from symruin.formula.tidy.sums import plain_sums, size, with_brackets
from symruin.numeric.bridge import needed
from symruin.numeric.printer import operations
from symruin.symbols import LOOPS

# What a reader pays, in parts of an expression, for a definition, for a case, and for each part past a full line.
_NAME, _CASE, _OVERFLOW, _LINE = 5, 9, 2, 48
# A definition with more parts is never written out, and a formula with more definitions keeps them all.
_LARGEST, _MOST_NAMES = 60, 16
# A definition's values are remembered. One with up to so many operations may be recomputed at each use instead.
_CHEAP = 100


def with_fewer_names(record: AnyRecord) -> tuple[AnyRecord, list[Definition]]:
    """Return the record without the names that do not help, and their definitions."""
    removed: list[Definition] = []
    before = None
    while record.where != before:
        before = record.where
        used = needed([record.expr, *record.conditions], record.where, record._floors)
        removed += [definition for definition in record.where if definition not in used]
        record = replace(record, where=tuple(used))
        for group in sp.sift(map(defined_name, used if len(used) <= _MOST_NAMES else ()), _stem).values():
            written: AnyRecord | None = record
            gone = []
            for name in group:
                if written is not None:
                    gone.append(next(each for each in written.where if defined_name(each) == name))
                    written = _written_out(written, gone[-1]) if _may_go(written, gone[-1]) else None
            if written is not None and _length(written) <= _length(record):
                record, removed = written, [*removed, *gone]
    return record, removed


def _stem(name: Any) -> Any:
    """Return what nu_1 and nu_2 share. Such names go together or not at all."""
    return name.name.rstrip("0123456789") if name.is_Symbol is True else name


def _length(record: Record) -> int:
    lines = [record.expr, *map(body, record.where)]
    choices = sum(len(table.args) for line in lines for table in line.atoms(sp.Piecewise))
    overflow = sum(max(size(line) - _LINE, 0) for line in lines)
    return sum(map(size, (*lines, *record.conditions))) + _NAME * len(lines) + _CASE * choices + _OVERFLOW * overflow


def _uses(expr: sp.Basic, name: Any, ends: tuple[sp.Expr, ...] = ()) -> Iterator[tuple[sp.Expr, ...]]:
    """Yield, for each use of a name, the upper limits of the loops around it."""
    if expr == name or expr.func == name:
        yield ends
    if isinstance(expr, LOOPS):
        ends = (*ends, *(limit[-1] for limit in expr.limits))
    for part in expr.args if expr.has(name) else ():
        yield from _uses(part, name, ends)


def _may_go(record: Record, definition: Definition) -> bool:
    """Say whether a definition can be written out, without making the formula slower or harder to read."""
    # A symbol that is set to a number may be there for a limit.
    if isinstance(definition, RootFamily) or size(rule := definition.rhs) > _LARGEST or rule.is_number:
        return False
    name = defined_name(definition)
    if rule.has(name) or (rule.has(sp.Piecewise) and with_brackets(rule) is None):
        return False
    if name.name.startswith("d") and name.name.lstrip("d0123456789") in {defined_name(d).name for d in record.where}:
        return False  # a derivative is clearest with its prime
    is_of_point = not all(x.is_integer for x in definition.lhs.args)
    if rule.has(sp.InverseLaplaceTransform) or (
        is_of_point and any(defined_name(d).name == f"d{name.name}" for d in record.where)
    ):
        return False  # it has no closed form, or its derivative is named after it
    if any(isinstance(d, RootFamily) and sp.Tuple(d.polynomial, d.start or 0).has(name) for d in record.where):
        return False
    hosts = [(record.expr, 0), *((d.rhs, len(d.lhs.args)) for d in record.where if isinstance(d, sp.Equality))]
    uses = [(ends, own) for host, own in hosts for ends in _uses(host, name)]
    depths = [len(ends) + own for ends, own in uses]
    # A series within a series is hard to read, and its coefficients are worth remembering.
    if definition.lhs.args and any(
        sp.oo in ends and (own or rule.has(sp.oo) or ends.count(sp.oo) > 1) for ends, own in uses
    ):
        return False
    if not rule.has(*LOOPS) and operations(rule) <= _CHEAP:
        return True
    is_shared = len(depths) > 1 or (rule.has(sp.oo) and any(floor.has(name) for _, floor in record._floors))
    return not is_shared and all(depth <= len(definition.lhs.args) for depth in depths)


def _written_out(record: AnyRecord, definition: sp.Equality) -> AnyRecord | None:
    """Return the record with one definition in its places, or None if that leaves a case inside a sum."""
    name, rule = defined_name(definition), definition.rhs
    floors, names = dict(record._floors), Names(parts_of(record))
    own = [index for loop in rule.atoms(*LOOPS) for index in loop.variables]

    def at(call: sp.Expr, as_brackets: bool) -> sp.Expr:
        given = dict(zip(definition.lhs.args, call.args, strict=True))
        given |= {x: names.index(x.name) for x in own if x.is_integer and any(part.has(x) for part in call.args)}
        floors.update({given.get(x, x): floors[x].xreplace(given) for x in own if x in floors})
        return ((as_brackets and with_brackets(rule)) or rule).xreplace(given)

    def put(expr: sp.Basic, tidy: bool = True) -> sp.Basic:
        if not expr.has(name):
            return expr
        calls = {name} if name.is_Symbol is True else {c for c in expr.atoms(AppliedUndef) if c.func == name}
        if any(part.has(name) or part.has(*(x for x in own if not x.is_integer)) for c in calls for part in c.args):
            raise LookupError
        if any(loop.has(name) and loop.has(sp.Piecewise) for loop in expr.atoms(*LOOPS)):
            raise LookupError
        result = plain_sums(expr.xreplace({call: at(call, True) for call in calls}))
        if result.has(Bracket) and tidy:
            raise LookupError
        return result.replace(Bracket, lambda test: sp.Piecewise((1, test), (0, True), evaluate=False))

    try:
        result = mapped(replace(record, where=tuple(d for d in record.where if d is not definition)), put)
        moved = tuple((index, put(floor, tidy=False)) for index, floor in list(floors.items()))
        return replace(result, conditions=tuple(map(put, record.conditions)), _floors=moved)
    except LookupError:
        return None


def with_names_in_steps(record: Record, removed: Sequence[Definition]) -> Iterator[Step]:
    """Yield the steps, with each name that the result has lost defined before the first step that uses it."""
    waiting = list(removed)
    for step in record.steps:
        for definition in reversed(needed([step.equation], waiting)):
            waiting.remove(definition)
            if isinstance(definition, RootFamily):
                yield Step(f"Let {definition.name} be a root of", equation(definition.polynomial, 0))
            else:
                yield Step("Write", definition)
        yield step
