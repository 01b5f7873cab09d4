"""Read a formula in any syntax, with its label, its definitions and its side conditions."""

import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace

import sympy as sp

from symruin import limits, symbols
from symruin.errors import ModelError
from symruin.parsing import constructs, vocabulary
from symruin.parsing.choices import choices
from symruin.parsing.clauses import Clause, clauses_of, read_conditions, unbroken
from symruin.parsing.code import maple_tokens, mathematica_tokens, python_tokens
from symruin.parsing.definitions import (
    Definitions,
    Roots,
    Statement,
    in_order,
    listed_members,
    name_and_body,
    roots_word,
)
from symruin.parsing.grammar import Reader
from symruin.parsing.labels import is_statistic, label_of
from symruin.parsing.latex import page_tokens
from symruin.parsing.macros import expand, take_macros
from symruin.parsing.notation import normalised
from symruin.parsing.operators import Page
from symruin.parsing.scope import Context, Scope
from symruin.parsing.text import check_length, check_numeral, objections, shorten, suggestion
from symruin.parsing.tokens import (
    EQUALS,
    INEQUALITIES,
    Token,
    Tokens,
    signs_in,
    split,
    texts_of,
)

__all__ = ["SYNTAXES", "Context", "Reading", "Roots", "checked_syntax", "read"]

SYNTAXES = ("auto", "python", "latex", "mathematica", "maple")
_HEADS = "|".join([*vocabulary.MATHEMATICA, "Subscript"])
# What gives each syntax away, in the order in which they are tried.
_SIGNS_OF = {
    "mathematica": re.compile(
        rf"\\\[[A-Z][A-Za-z]+\]|^(?![^\\]*\\)(?=.*(\b({_HEADS})\[|\w_\]|[0-9.]\*\^[-0-9]|\w\] *==))", re.DOTALL
    ),
    "latex": re.compile(r"[\\$]|[_^]\{|\{_|&="),
    "maple": re.compile(
        r"^(?=[\0-~]*$)(?=.*((?<!\.)\.\.(?!\.)|:=|;\s*$|(?<!exp)(?<=[A-Za-z])\[([0-9]+|[i-n])\]"
        r"|\b(GAMMA|Bessel[IJKY]|Beta|hypergeom|piecewise|pochhammer|signum|ceil|diff)\())",
        re.DOTALL,
    ),
}
_CODE: dict[str, Callable[[str], list[Token]]] = {
    "python": python_tokens,
    "mathematica": mathematica_tokens,
    "maple": maple_tokens,
}


@dataclass(frozen=True)
class Reading:
    r"""All that a text says: `label = links[0] = links[1], conditions, where definitions`."""

    # At least one. The label is not among them.
    links: tuple[sp.Expr, ...]
    # A left side that only names the rest: a symbol or an undefined function, such as R, psi(u) or psi(0). One such as
    # `\Pr(T < \infty)` is a symbol with that text for its name.
    label: sp.Expr | None = None
    # `Eq(name, ...)`, `Eq(f(k), ...)` or Roots, each after those that it uses. A further equation with a name on its
    # left is here even if nothing uses it.
    definitions: tuple[sp.Equality | Roots, ...] = ()
    # Side conditions such as u >= 0, as written: one that the symbol's assumptions imply is not reduced to True.
    conditions: tuple[sp.Basic, ...] = ()
    # Symbols said to be whole numbers, as in n = 0, 1, 2, ... Their bounds are among the conditions.
    integers: tuple[sp.Symbol, ...] = ()
    # With `decimals=True`: the positive symbol that stands for each decimal, and its text, such as "0.8500".
    decimals: Mapping[sp.Symbol, str] = field(default_factory=dict)
    # Whether a link is joined by \approx.
    approximate: bool = False
    # "python", "plain" (pasted from a page), "latex", "mathematica" or "maple".
    syntax: str = "python"


def read(text: str, syntax: str = "auto", context: Context | None = None, *, decimals: bool = False) -> Reading:
    r"""Return what a text says, or raise ModelError.

    LaTeX may come with its `$`, its environment, its labels and its own macros. With `decimals`, each number written
    with a point becomes a symbol of its own, listed in `Reading.decimals`. A constant that a case depends on, as in
    floor(erf(30)), is held back under a name among the definitions.

    >>> reading = read(r"\psi(u) = a e^{-u}, \quad u \ge 0, \text{ where } a = \frac12.")
    >>> reading.label, reading.links, reading.conditions, reading.definitions
    (psi(u), (a*exp(-u),), (u >= 0,), (Eq(a, 1/2),))
    """
    check_length(text, limits.MAX_EXPRESSION_TEXT)
    check_numeral(text)
    context, syntax = context or Context(), checked_syntax(syntax)
    if syntax == "auto":
        if not _has_joined_letters(text, context):
            with suppress(ModelError):  # the other reading names the fault
                return _read(text, "python", context, decimals)
        syntax = next((name for name, signs in _SIGNS_OF.items() if signs.search(text)), "plain")
    return _read(text, syntax, context, decimals)


def checked_syntax(syntax: object) -> str:
    """Return the name of a syntax in small letters."""
    if not isinstance(syntax, str) or syntax.lower() not in SYNTAXES:
        raise ModelError(f"unknown syntax {shorten(syntax)}: {suggestion(syntax, SYNTAXES)}")
    return syntax.lower()


def _known(context: Context) -> set[str]:
    names = {name if isinstance(name, str) else name.name for name in context.parameters}
    return names.union(context.functions, context.families, (call.func.__name__ for call in context.signatures))


def _has_joined_letters(text: str, context: Context) -> bool:
    """Say whether text from a page has what Python would take for one name: βu, x², or Ru where R and u are known."""
    known = _known(context)
    is_pasted = not text.isascii() or "e^" in text
    for token in python_tokens(text) if is_pasted else ():
        word = token.text
        if token.kind == "name" and word not in known and len(word) > 1:
            if normalised(word) != word or set(symbols.canonical_name(word).partition("_")[0]) & symbols.GREEK.keys():
                return True
            if word.isalpha() and set(word) <= known and word not in vocabulary.PRINTED:
                return True
    return normalised(text) != text and not re.search("['\"]", text)


def _read(text: str, syntax: str, context: Context, decimals: bool) -> Reading:
    with objections(text):
        if syntax in _CODE:
            tokens = _CODE[syntax](text)
        else:
            if syntax == "latex":
                macros, text = take_macros(text, context.macros)
                text = expand(text, macros)
            text = normalised(text)
            tokens = unbroken(page_tokens(text, syntax == "latex", _known(context)))
        clauses = [Clause("", tokens)] if syntax == "python" else clauses_of(tokens)
        if not clauses or not clauses[0].tokens:
            raise ModelError("the text holds no formula")

        def attempt(constants: bool) -> tuple[Reading, dict[sp.Expr, sp.Symbol]]:
            kind = Reader if syntax in _CODE else Page
            reader = kind(text, syntax, Scope(context, tokens), decimals=decimals, constants=constants)
            return _statements(reader, clauses), reader.held or {}

        with suppress(ModelError), objections(text):  # the plain reading names the fault
            reading, held = attempt(True)
            parts = [*reading.links, *(name_and_body(d)[1] for d in reading.definitions), *reading.conditions]
            if not held or any(choice.has(*held.values()) for part in parts for choice in choices(part)):
                constants = (sp.Eq(name, value, evaluate=False) for value, name in held.items())
                return replace(reading, definitions=(*constants, *reading.definitions))
        return attempt(False)[0]


def _is_equation(clause: Clause) -> bool:
    """Say whether a clause defines something, and is no condition."""
    if roots_word(clause.tokens) is not None:
        return True
    sides = split(clause.tokens, *EQUALS)
    is_test = signs_in(clause.tokens, *INEQUALITIES, r"\bmod", "|")
    return len(sides) > 1 and clause.lead != "if" and not is_test and len(split(sides[1], ",")) == 1


def _statements(reader: Reader, clauses: list[Clause]) -> Reading:
    """Return the formula that the first clause states, with what the others add."""
    statements, side, provided = [Statement(clauses[0].tokens, [])], list[Clause](), False
    for clause in clauses[1:]:
        provided = clause.lead == "provided" or (provided and clause.lead != "where")
        if not provided and _is_equation(clause):
            statements.append(Statement(clause.tokens, []))
        else:
            (side if provided or clause.lead == "where" else statements[-1].cases).append(clause)
    left = texts_of(split(statements[0].tokens, *EQUALS)[0])
    same = [texts_of(split(s.tokens, *EQUALS)[0]) == left for s in statements]
    same = [k == 0 or (is_same and len(left) < len(statements[0].tokens)) for k, is_same in enumerate(same)]
    rows = [s for s, is_same in zip(statements, same, strict=True) if is_same]
    definitions = Definitions(reader.text, reader.scope, [s for s, k in zip(statements, same, strict=True) if not k])
    first, *sides = split(rows[0].tokens, *EQUALS)
    label = label_of(reader, first, sides) if sides else None
    if len(rows) > 1 and all(row.cases for row in rows):
        pairs = []
        for row in rows:
            tests = constructs.joined(sp.And, read_conditions(reader, row.cases, evaluate=True)[0])
            pairs.append([_link(reader, row.tokens[len(first) + 1 :]), tests])
        links = [constructs.piecewise(*pairs)]
    else:
        parts = [part for row in rows for part in split(row.tokens, *EQUALS)[1:]]
        # A probability or an expectation before the last side only names the rest, as the label does.
        links = [_link(reader, part) for part in parts if part is parts[-1] or not is_statistic(reader, part)]
        side[:0] = [case for row in rows for case in row.cases]
    links = [_link(reader, first), *links] if label is None else links
    defined = definitions.read(reader, side)
    if any(clause.lead == "otherwise" for clause in side):
        raise ModelError("'otherwise' follows no other case")
    conditions, integers = read_conditions(reader, side, evaluate=False)
    members = listed_members(reader.scope, [*links, *(name_and_body(d)[1] for d in defined)])
    return Reading(
        tuple(links),
        label,
        tuple(in_order([*members, *defined])),
        tuple(conditions),
        tuple(integers),
        reader.decimals or {},
        any(token.text == r"\approx" for row in rows for token in row.tokens),
        reader.syntax,
    )


def _link(reader: Reader, tokens: Tokens) -> sp.Expr:
    if signs_in(tokens, *INEQUALITIES):
        raise ModelError("expected a number or an expression, or an equation, not an inequality")
    return reader.value(tokens)
