"""Say for which values of their parameters two formulas were compared."""

from collections.abc import Collection, Mapping, Sequence, Set
from typing import Any

import sympy as sp

from symruin import symbols
from symruin.algebra.names import name_of
from symruin.checking.points import counts_in
from symruin.checking.sides import FormulaSide, Side
from symruin.formula.conditions import assumed
from symruin.formula.display import plain
from symruin.formula.naming import atoms_of
from symruin.formula.record import parts_of
from symruin.formula.substitution import by_name


def assumptions(sides: Sequence[Side], ranges: Mapping[Any, Any], words: Collection[str]) -> tuple[str, ...]:
    """Return what is assumed of the symbols, then the conditions and the ranges.

    A name among the `words` of a text counts even if it has cancelled, since SymPy may have used its sign.
    """
    every = {symbol for side in sides for symbol in side.symbols}
    parts = [part for side in sides if isinstance(side, FormulaSide) for part in parts_of(side.formula)]
    every |= set(map(symbols.named, set(words) - set(map(name_of, atoms_of(parts)))))
    counts = every & {s for side in sides for part in side.parts for s in counts_in(part)}
    tests = [test for s in sorted(every, key=sp.default_sort_key) for test in assumed(s, sp.Symbol(name_of(s)))]
    tests += [sp.Eq(sp.floor(sp.Symbol(name)), sp.Symbol(name)) for name in sorted(map(name_of, counts))]
    texts = list(map(_text, [*tests, *(test for side in sides for test in side.conditions)]))
    texts += [_range_text(name, given) for name, given in by_name(ranges).items()]
    return tuple(text for text in dict.fromkeys(texts) if text.replace(">=", ">") not in set(texts) - {text})


def _text(test: sp.Basic) -> str:
    if isinstance(test, sp.Equality) and (whole := [a for a, b in (test.args, test.args[::-1]) if b == sp.floor(a)]):
        return f"{_text(whole[0])} is a whole number"
    return plain(test).replace("λ", "lam")


def _range_text(name: str, given: Any) -> str:
    if isinstance(given, range | Set):
        values = list(map(str, given)) if isinstance(given, range) else sorted(map(str, given))
        return f"{name} in {{{', '.join(values if len(values) < 8 else [*values[:3], '...', values[-1]])}}}"
    ends = (given.start, given.end) if isinstance(given, sp.Interval) else given
    low, high = (None if end is None or str(end).lstrip("+-") in ("inf", "oo") else end for end in ends)
    if high is None:
        return f"{name} is real" if low is None else f"{name} > {low}"
    return f"{name} < {high}" if low is None else f"{name} = {low}" if low == high else f"{low} < {name} < {high}"
