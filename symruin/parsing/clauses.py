"""Cut a display into its clauses: the formula, its side conditions and its definitions."""

from collections.abc import Sequence
from typing import NamedTuple

import sympy as sp

from symruin.errors import ModelError
from symruin.parsing import constructs
from symruin.parsing.grammar import Reader
from symruin.parsing.scope import has_relation, is_one_name
from symruin.parsing.tokens import (
    EQUALS,
    Token,
    Tokens,
    ends_operand,
    is_bracket,
    is_dots,
    outermost,
    paired,
    signs_in,
    split,
)

_LEADS = ("where", "if", "provided", "otherwise")
_SOFT = ("gap", "break")
_CONTINUING = ("+", "-", "*", "/", "|", *constructs.RELATIONS, r"\approx")  # a row that starts so goes on with the last
_WHOLE_SETS = {"N": 0, "N_0": 0, "N_plus": 1, "Z": None}
_ONE, _COMMA = Token("number", "1"), Token("sign", ",")


class Clause(NamedTuple):
    """Tokens that say one thing, and the word that introduces them."""

    lead: str
    tokens: Tokens


def unbroken(tokens: Tokens) -> list[Token]:
    """Return the tokens without the breaks inside brackets, or a sign that is repeated after a break."""
    result: list[Token] = []
    passed: list[Token] = []
    end = -1
    for at, token in enumerate(tokens):
        if token.kind in _SOFT:
            passed.append(token)
            continue
        is_broken = any(soft.kind == "break" for soft in passed)
        if is_broken and result and result[-1].text == token.text in ("+", "-", "*", "=="):
            if token.text == "-":
                raise ModelError("a minus on both sides of a line break can be read two ways, as - or as +: write one")
            result.pop()
        result += [*(passed if at > end else []), token._replace(space=2) if passed else token]
        passed, end = [], max(end, at + token.span)
    return paired(result)


def _pieces(tokens: Tokens) -> list[tuple[list[str], list[Token]]]:
    """Return each run of tokens between separators, with the separators before it."""
    pieces: list[tuple[list[str], list[Token]]] = [([], [])]
    for at, token in outermost(tokens):
        is_separator = token.kind == "sign" and token.text in (",", ";", ".", "&")
        if is_separator or token.kind in _SOFT or (token.kind == "word" and token.text in _LEADS):
            if pieces[-1][1] or "otherwise" in pieces[-1][0]:
                pieces.append(([], []))
            pieces[-1][0].append(token.kind if token.kind in _SOFT else token.text)
        elif "otherwise" in pieces[-1][0]:
            pieces.append((["break"], list(tokens[at : at + token.span + 1])))
        else:
            pieces[-1][1].extend(tokens[at : at + token.span + 1])
    return pieces


def _unwrapped(tokens: Tokens) -> Tokens:
    """Return a side condition without the brackets round it."""
    return tokens[1:-1] if is_bracket(tokens, "(") and has_relation(tokens[1:-1]) else tokens


def clauses_of(tokens: Tokens) -> list[Clause]:
    """Return the clauses. A new row or a wide space goes on with the last, unless it states something of its own."""
    pieces = _pieces(tokens)
    # Whether each piece states something, or begins a list of names that does, as in u, t > 0.
    states = [has_relation(_unwrapped(piece)) for _, piece in pieces]
    for k in reversed(range(len(pieces) - 1)):
        listed = is_one_name(pieces[k][1]) or is_dots(pieces[k][1])
        states[k] |= listed and states[k + 1] and set(pieces[k + 1][0]) - {"gap"} in ({","}, {"&"})
        # What stands left of &= starts an equation, if there is one before it.
        marks, after = pieces[k + 1]
        is_left = "break" in pieces[k][0] and set(marks) == {"gap"} and bool(after) and after[0].text in EQUALS
        states[k] |= is_left and any(has_relation(piece) for _, piece in pieces[:k])
    clauses: list[Clause] = []
    for (marks, piece), is_statement in zip(pieces, states, strict=True):
        lead = next((mark for mark in reversed(marks) if mark in _LEADS), "")
        if not piece:
            if lead not in ("", "otherwise"):
                raise ModelError(f"nothing follows the word '{lead}'")
            clauses += [Clause(lead, ())] * bool(lead)
            continue
        if not clauses and set(marks) - set(_SOFT):
            raise ModelError(f"the formula is missing before '{marks[0]}'")
        joint = None if lead or not clauses else _joint(clauses, marks, piece, is_statement)
        if joint is not None:
            clauses[-1] = Clause(clauses[-1].lead, [*clauses[-1].tokens, *joint, *piece])
        elif clauses and len(inner := _unwrapped(piece)) < len(piece) and _unwrapped(inner) is inner:
            conditions = clauses_of([_ONE, _COMMA, *inner])[1:]  # read as they would be after any formula
            clauses += [Clause(part.lead or lead or "if", part.tokens) for part in conditions]
        else:
            clauses.append(Clause(lead, piece))
    return clauses


def _joint(clauses: list[Clause], marks: list[str], piece: Tokens, is_statement: bool) -> list[Token] | None:
    """Return what joins a piece to the last clause, or None if it begins another."""
    lead, last = clauses[-1]
    if not last:
        return None
    if not set(marks) - set(_SOFT):
        is_open = not ends_operand(last[-1]) and last[-1].text not in (r"\dots", "even", "odd")
        if is_open or (piece[0].kind == "sign" and piece[0].text in _CONTINUING):
            return []
        if "break" not in marks and len(piece) == 3 and is_bracket(piece, "(") and piece[1].kind == "number":
            raise ModelError(f"({piece[1].text}) after a wide space can be read two ways, as a factor or as a label")
        return None if is_statement else []
    if "&" in marks and lead in ("if", "provided") and has_relation(last):
        return [Token("sign", "&", piece[0].position)]
    comma = [_COMMA._replace(position=piece[0].position)]
    if not has_relation(last):
        return comma if len(clauses) > 1 else None
    counts = piece[0].kind == "number" or r"\dots" in (piece[0].text, last[-1].text)
    return comma if "," in marks and counts and not has_relation(piece) else None


def read_conditions(
    reader: Reader, clauses: Sequence[Clause], *, evaluate: bool
) -> tuple[list[sp.Basic], list[sp.Symbol]]:
    """Return the conditions that clauses state, and the symbols that they say are whole numbers."""
    conditions: list[sp.Basic] = []
    integers: list[sp.Symbol] = []
    for _, tokens in clauses:
        if not tokens:
            continue
        choices = [
            [test for part in split(choice, "&") for test in _tests(reader, part, evaluate, integers)]
            for choice in split(tokens, "|")
        ]
        if len(choices) == 1:
            conditions += choices[0]
        else:
            conditions.append(constructs.joined(sp.Or, [constructs.joined(sp.And, tests) for tests in choices]))
    return conditions, integers


def _tests(reader: Reader, tokens: Tokens, evaluate: bool, integers: list[sp.Symbol]) -> list[sp.Basic]:
    def relation(sign: str, left: sp.Expr, right: sp.Expr) -> sp.Basic:
        return constructs.RELATIONS[sign](left, right, evaluate=evaluate)

    if tokens and tokens[-1].text in ("even", "odd") and tokens[-1].kind == "word":
        return [relation("==", sp.Mod(reader.value(tokens[:-1]), 2), sp.Integer(tokens[-1].text == "odd"))]
    signs = signs_in(tokens, *constructs.RELATIONS, r"\in")
    first, *sides = split(tokens, *signs)
    if not signs:
        return [constructs.joined(sp.And, [_condition(reader, tokens)])]
    subjects = [reader.value(part) for part in split(first, ",")]
    if signs == [r"\in"] and is_bracket(sides[0], "(", "["):
        ends = [reader.value(end) for end in split(sides[0][1:-1], ",", ";")]
        if len(ends) != 2:
            raise ModelError("an interval has two ends")
        bounds = zip(
            (">=" if sides[0][0].text == "[" else ">", "<=" if sides[0][-1].text == "]" else "<"), ends, strict=True
        )
        return [relation(sign, x, end) for sign, end in bounds for x in subjects if end.is_finite is not False]
    if signs == [r"\in"] and sides[0] and sides[0][0].text != r"\{":
        name = "_".join(token.text.replace("+", "plus") for token in sides[0] if token.text not in "_^{}")
        if name in ("R", "R_plus"):
            return [relation(">=", x, sp.S.Zero) for x in subjects if name != "R"]
        if name not in _WHOLE_SETS:
            raise ModelError(r"after \in, write an interval, a list in braces, or \mathbb{N}, \mathbb{Z} or \mathbb{R}")
        integers += [x for x in subjects if x.is_Symbol]
        return [relation(">=", x, sp.Integer(_WHOLE_SETS[name])) for x in subjects if name != "Z"]
    if signs == [r"\in"] or (signs == ["=="] and len(split(sides[0], ",")) > 1):
        items = split(sides[0][1:-1] if signs == [r"\in"] else sides[0], ",")
        dots = [k for k, item in enumerate(items) if is_dots(item)]
        values = [reader.value(item) for k, item in enumerate(items) if k not in dots]
        if not dots:
            return [constructs.joined(sp.Or, [relation("==", x, value) for value in values]) for x in subjects]
        if len(dots) > 1 or not dots[0] or any(value - values[0] != k for k, value in enumerate(values[: dots[0]])):
            raise ModelError(r"a list with dots goes up in steps of 1, as in n = 0, 1, \dots")
        integers += [x for x in subjects if x.is_Symbol]
        steps = [(">=", values[0]), *([("<=", values[-1])] if dots[0] < len(values) else [])]
        return [relation(sign, x, end) for sign, end in steps for x in subjects]
    if r"\in" in signs:
        raise ModelError(r"write \in in a condition of its own")
    rows = [subjects, *([reader.value(part) for part in split(side, ",")] for side in sides)]
    return [relation(sign, a, b) for k, sign in enumerate(signs) for a in rows[k] for b in rows[k + 1]]


def _condition(reader: Reader, tokens: Tokens) -> sp.Basic:
    result = reader.part(tokens)
    if isinstance(result, sp.Expr | list):
        near = reader.text[tokens[0].position :][:30].strip()
        raise ModelError(
            f"'{near}' follows the formula, and is neither a condition nor a definition "
            "(write decimals with a point, not a comma)"
        )
    return sp.S(result) if isinstance(result, bool) else result
