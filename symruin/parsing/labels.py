"""Tell a left side that only names a formula, such as psi(u), from one that has a value."""

import sympy as sp

from symruin import symbols
from symruin.parsing import vocabulary
from symruin.parsing.grammar import Reader
from symruin.parsing.scope import Mention, has_relation, mention, names_in
from symruin.parsing.tokens import BRACKETS, Tokens, has_sum, is_bracket, split


def label_of(reader: Reader, left: Tokens, sides: list[Tokens]) -> sp.Expr | None:
    """Return the left side of an equation if it only names the right."""
    if not left or left[0].kind != "name":
        return None
    written, scope = mention(left, 0), reader.scope
    name, rest = symbols.canonical_name(written.name), left[written.end :]
    as_text = sp.Symbol(" ".join(reader.text[left[0].position : left[-1].position + 1].split()))
    if is_statistic(reader, left):
        return as_text
    if not rest:
        is_used = any(mention(side, at).name == written.name for side in sides for at in range(len(side)))
        is_constant = name in vocabulary.CONSTANTS[reader.syntax] or (name == "e" and not scope.e_is_symbol)
        is_label = not (is_used or is_constant or written.above is not None)
        return (scope.parameter(name) or symbols.named(name)) if is_label else None
    if written.bracket is None or not is_bracket(rest, "("):
        return None
    is_event = any(token.text in (r"\mid", "==", "<", "<=", ">", ">=") for token in written.bracket)
    if not is_event and _has_value(reader, written, left[0].position):
        return None
    if is_event or written.above is not None:
        return as_text
    items = split(written.bracket, ",", ";")
    if scope.parameter(name) is None and scope.callee(name) is None:
        scope.define(name, len(items))
    return sp.Function(name)(*map(reader.value, items))


def is_statistic(reader: Reader, side: Tokens) -> bool:
    """Say whether a whole side is a probability or an expectation."""
    if not side or side[0].kind != "name":
        return False
    written = mention(side, 0)
    rest = side[written.end :]
    is_free = not reader.scope.parameter(written.name) and not reader.scope.callee(written.name)
    is_event = is_bracket(rest, *BRACKETS) and (rest[0].text != "(" or has_relation(rest[1:-1]))
    # Round brackets, or none, hold a random variable if they hold the time of ruin: E(T), E_u(e^{-T}), E T^2.
    is_event |= not has_sum(rest) and any(not reader.scope.parameter(name) for name in names_in(rest) & {"T", "tau"})
    return is_event and is_free and written.stem in vocabulary.STATISTICS


def _has_value(reader: Reader, written: Mention, position: int) -> bool:
    """Say whether a name and its bracket are a product, or a call of a function that is built in or defined."""
    scope, name, count = reader.scope, symbols.canonical_name(written.name), written.arity
    is_number = written.name in scope.alone or scope.parameter(name) is not None or name in vocabulary.PARAMETERS
    return (
        (is_number and count == 1 and has_sum(written.bracket or ()))
        or (name, count) in vocabulary.LETTERS
        or (written.stem in vocabulary.INDEXED and written.below is not None and count == 1)
        or reader.is_built_in(name, position)
        or name in ("e", "pi")
        or scope.spelt(name) in scope.defined
    )
