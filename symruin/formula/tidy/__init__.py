"""One stage that turns a derived formula into the form that a person would print. Every rule keeps the value.

The rules know nothing of models. Each is bounded by the size of what it is given, and leaves alone what is larger.
"""

from dataclasses import replace
from functools import lru_cache
from typing import Any

import sympy as sp

from symruin.algebra.loops import indices_in
from symruin.algebra.names import name_of
from symruin.algebra.roots import parameters_of
from symruin.algebra.workspace import Step
from symruin.formula.record import AnyRecord, Record, folded, mapped, page_of, parts_of
from symruin.formula.tidy.definitions import with_fewer_names, with_names_in_steps
from symruin.formula.tidy.recurrences import solved
from symruin.formula.tidy.roots import with_plain_roots
from symruin.formula.tidy.sums import plain_sums


def tidied(record: AnyRecord) -> AnyRecord:
    """Return the same formula, with its roots, definitions and sums as they would be printed.

    >>> from symruin import Formula
    >>> f, k, x = sp.Function("f"), sp.Symbol("k", integer=True), sp.Symbol("x")
    >>> powers = sp.Eq(f(k), sp.Piecewise((0, k < 0), (1, sp.Eq(k, 0)), (x * f(k - 1) / k, True)))
    >>> tidied(Formula(sp.Sum(3 * f(k), (k, -2, sp.oo)), [powers]))
    3*exp(x)
    """
    return _tidied(record, id(record))


@lru_cache(maxsize=128)
def _tidied(record: Any, identity: int) -> Any:
    """Equal records may differ in their steps, floors and guards, so only the same object finds its result again."""
    if (page := page_of(record)) is not record:
        return folded(tidied(page))
    if hides_a_parameter(record):
        return record
    rooted = solved(with_plain_roots(record))
    result, removed = with_fewer_names(mapped(rooted, plain_sums))
    named = {x for d in (*result.where, *removed) for x in parameters_of(d)}

    def plain(line: sp.Basic) -> sp.Basic:
        # A step may integrate over a parameter, on which a name depends without showing it.
        return line if named & indices_in(line) else plain_sums(line, summed=False)

    return replace(result, steps=tuple(Step(text, plain(line)) for text, line in with_names_in_steps(result, removed)))


def hides_a_parameter(record: Record) -> bool:
    """Say whether an argument or an index has a parameter's name. It would capture what is written out under it."""
    bound = [x for d in record.where if isinstance(d, sp.Equality) for x in d.lhs.args]
    bound += indices_in(*parts_of(record))
    return not set(map(name_of, bound)).isdisjoint(map(name_of, record.free_symbols))
