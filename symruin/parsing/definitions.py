"""Read the definitions that follow a formula: names, functions, recurrences by cases, and roots."""

import re
from collections.abc import Collection, Sequence
from typing import Any, Literal, NamedTuple

import sympy as sp
from sympy.core.function import AppliedUndef

from symruin import symbols
from symruin.errors import ModelError
from symruin.parsing import constructs
from symruin.parsing.clauses import Clause, read_conditions
from symruin.parsing.grammar import Reader
from symruin.parsing.scope import Mention, Scope, convolution_count, is_one_name, mention, names_in
from symruin.parsing.text import shorten
from symruin.parsing.tokens import BRACKETS, EQUALS, Token, Tokens, is_bracket, is_dots, outermost, split

_ROOTS = re.compile(
    r"(?:is|are) the (?:(?:unique|distinct|two|three|four) )*(?:root|solution|zero)s?"
    r"(?: with (?:a |the )?(positive|negative|largest|smallest) real parts?)? (?:of|to)"
)
_VARIABLES = "zsxrwvy"
_MOST_MEMBERS = 50


class Roots(NamedTuple):
    """Roots that a text names. The fields are those of a RootFamily, in order: `RootFamily(*roots)`."""

    name: Any
    polynomial: sp.Expr
    variable: sp.Symbol
    side: Literal["left", "right"]
    number: int
    start: sp.Expr | None = None


class Statement(NamedTuple):
    """An equation, with the conditions that follow it."""

    tokens: Tokens
    cases: list[Clause]


class Head(NamedTuple):
    """The left side of a definition."""

    name: str
    indices: list[Tokens]
    arguments: list[Tokens]


def _whole_mention(tokens: Tokens) -> Mention | None:
    """Return the name that the tokens consist of, with its scripts and its bracket."""
    if not tokens or tokens[0].kind != "name":
        return None
    written = mention(tokens, 0)
    rest = tokens[written.end :]
    return written if not rest or is_bracket(rest, *BRACKETS) else None


def roots_word(tokens: Tokens) -> int | None:
    """Return the place of the words that introduce the equation of some roots."""
    return next((at for at, token in outermost(tokens) if token.kind == "word" and " " in token.text), None)


def _both_signs(statement: Statement) -> list[Statement]:
    """Return two statements for R_1, R_2 = a ± b, and any other as it is."""
    left, *right = split(statement.tokens, *EQUALS)
    if len(right) != 1 or not any(token.text in (r"\pm", r"\mp") for token in right[0]):
        return [statement]
    names = split(left, ",")
    if is_one_name(left) and len(labels := split(mention(left, 0).below or (), ",")) == 2 and len(labels[0]) == 1:
        names = [[*left[:2], left[2]._replace(span=len(label) + 1), *label, left[-1]] for label in labels]
    if len(names) != 2:
        return [statement]
    result = []
    for name, signs in zip(names, ({r"\pm": "+", r"\mp": "-"}, {r"\pm": "-", r"\mp": "+"}), strict=True):
        value = [token._replace(text=signs.get(token.text, token.text)) for token in right[0]]
        result.append(Statement([*name, Token("sign", "=="), *value], statement.cases))
    return result


class Definitions:
    """The definitions of one text. Their names enter the scope at once, since the formula before them uses them."""

    def __init__(self, text: str, scope: Scope, statements: Sequence[Statement]) -> None:
        self.roots = [s for s in statements if roots_word(s.tokens) is not None]
        equations = [part for s in statements if roots_word(s.tokens) is None for part in _both_signs(s)]
        lefts = [_left_side(text, statement) for statement in equations]
        self.members = [_root_names(statement.tokens) for statement in self.roots]
        scope.families |= {name for name, count in self.members if count}
        for _ in range(2):  # an index of one definition shows which other names are families
            for written, statement in zip(lefts, equations, strict=True):
                used = names_in(split(statement.tokens, *EQUALS)[1]).union(
                    *(names_in(c.tokens) for c in statement.cases)
                )
                letters = names_in(written.below)
                if written.stem in scope.families or (letters and letters <= used and len(letters) < 3):
                    scope.indices |= letters
            scope.find_families()
        self.groups: dict[str, list[tuple[Head, Statement]]] = {}
        for written, statement in zip(lefts, equations, strict=True):
            head = _head(written, scope)
            scope.define(head.name, len(head.indices) + len(head.arguments), len(head.indices))
            self.groups.setdefault(scope.spelt(head.name), []).append((head, statement))
        for name, count in self.members:
            scope.define(name, int(count > 0), int(count > 0))

    def read(self, reader: Reader, side: list[Clause]) -> list[sp.Equality | Roots]:
        """Return the definitions. A condition that is no case of one is added to `side`."""
        equations = [self.equation(reader, name, group, side) for name, group in self.groups.items()]
        taken = {symbol.name for e in equations for symbol in e.rhs.free_symbols - set(e.lhs.args)}
        side += [case for statement in self.roots for case in statement.cases]
        families = zip(self.roots, self.members, strict=True)
        return [*(_roots(reader, statement.tokens, *names, taken) for statement, names in families), *equations]

    def equation(self, reader: Reader, name: str, group: list[tuple[Head, Statement]], side: list[Clause]) -> Any:
        """Return one definition, from all the rows that give cases of it."""
        shapes = {(len(head.indices), len(head.arguments)) for head, _ in group}
        if len(shapes) > 1:
            raise ModelError(f"{name} is defined with different numbers of arguments")
        indices, arguments = shapes.pop()
        places = [[(head.indices + head.arguments)[k] for head, _ in group] for k in range(indices + arguments)]
        formals = []
        for k, written in enumerate(places):
            letter = next((mention(p, 0).name for p in written if p and p[0].kind == "name"), None)
            facts = {"integer": True} if k < indices else {}
            formals.append(
                sp.Symbol(symbols.canonical_name(letter), **facts) if letter else reader.fresh("n", k, **facts)
            )
        if len({formal.name for formal in formals}) < len(formals):
            raise ModelError(f"the arguments of {name} must differ")
        rows = []
        for head, statement in group:
            cases = statement.cases
            own = set().union(*map(names_in, head.indices + head.arguments))
            if len(group) == 1 and not any(names_in(case.tokens) & own for case in cases):
                side += cases
                cases = []
            rows.append(_case(reader, head, Statement(statement.tokens, cases), formals))
        rows.sort(key=lambda row: not row[2])  # a_0 = 1 comes before the rule for a_n, wherever it stands
        if any(test == sp.true for _, test, _ in rows[:-1]):
            raise ModelError(f"{name} is defined twice")
        value = rows[0][0] if rows[0][1] == sp.true else constructs.piecewise(*([v, test] for v, test, _ in rows))
        left = sp.Function(name)(*formals) if formals else reader.scope.parameter(name)
        if not formals and value.has(left):
            raise ModelError(f"{name} is defined by itself: write that it is the root of an equation")
        return sp.Eq(left, value, evaluate=False)


def _left_side(text: str, statement: Statement) -> Mention:
    sides = split(statement.tokens, *EQUALS)
    written = _whole_mention(sides[0])
    if len(sides) != 2 or not written or (written.above is not None and convolution_count(written.above) is None):
        near = shorten(text[statement.tokens[0].position :], 40)
        raise ModelError(
            f"the further equation {near} is not a definition, which has one name on its left and one value"
        )
    return written


def _head(written: Mention, scope: Scope) -> Head:
    arguments = [] if written.bracket is None else split(written.bracket, ",", ";")
    if written.above is not None:
        return Head(f"{written.name}_star", [convolution_count(written.above) or ()], arguments)
    if written.below is None or written.stem not in scope.families:
        return Head(written.name, [], arguments)
    below = written.below
    several = len(below) > 1 and all(token.kind == "name" for token in below)
    return Head(written.stem, [[token] for token in below] if several else split(below, ","), arguments)


def _case(reader: Reader, head: Head, statement: Statement, formals: list[sp.Symbol]) -> tuple[sp.Expr, Any, bool]:
    """Return the value of one row, where it holds, and whether it is for one point."""
    names, points = {}, []
    for formal, written in zip(formals, head.indices + head.arguments, strict=True):
        if is_one_name(written):
            names[symbols.canonical_name(mention(written, 0).name)] = formal
        elif [token.kind for token in written] == ["name", "sign", "number"] and written[1].text in ("+", "-"):
            names[symbols.canonical_name(written[0].text)] = formal - reader.value(written[1:])
        elif (point := reader.value(written)).is_number:
            points.append(sp.Eq(formal, point))
        else:
            raise ModelError(f"the left side of the definition of {head.name} must have letters or numbers in it")
    with reader.binding(names):
        value = reader.value(split(statement.tokens, *EQUALS)[1])
        tests = read_conditions(reader, statement.cases, evaluate=True)[0]
    return value, constructs.joined(sp.And, points + tests), bool(points)


def _root_names(tokens: Tokens) -> tuple[str, int]:
    """Return the name of some roots and their number, which is 0 for one root with no index."""
    parts = split(tokens[: roots_word(tokens)], ",")
    named = [mention(part, 0) for part in parts if is_one_name(part)]
    dotted = sum(is_dots(part) for part in parts)
    stems, labels = set(), []
    for written in named:
        *own, last = split(written.below or (), ",")
        stems.add(written._replace(below=own[0] if len(own) == 1 else None).name)
        labels.append("".join(token.text for token in last))
    if len(parts) == len(named) == 1 and labels != ["1"]:
        return named[0].name, 0
    counts = labels == [str(k + 1) for k in range(len(parts))] or (dotted and labels[:1] == ["1"])
    if len(stems) == 1 and len(named) + dotted == len(parts) and counts and re.fullmatch("[1-9][0-9]?", labels[-1]):
        return stems.pop(), int(labels[-1])
    raise ModelError(r"name roots as R, as R_1, R_2, or as R_1, \dots, R_5")


def _roots(reader: Reader, tokens: Tokens, name: str, count: int, taken: set[str]) -> Roots:
    at, scope = roots_word(tokens) or 0, reader.scope
    words, sides = _ROOTS.fullmatch(tokens[at].text), split(tokens[at + 1 :], "==")
    if not words or len(sides) > 2:
        raise ModelError(
            f"'{tokens[at].text}' does not say which roots are meant: write 'are the roots of' an equation, or 'the "
            "roots with positive real part of', or with negative, the largest or the smallest real part"
        )
    own, name = names_in(tokens[at + 1 :]), scope.spelt(name)
    counts = {n: sum(m.name == n for m in scope.mentions) - sum(t.text == n for t in tokens[at + 1 :]) for n in own}
    free = [n for n in _VARIABLES if n in own and scope.parameter(n) is None and n not in taken]
    letter = (
        name if name in map(scope.spelt, own) and not count else min(free, key=lambda n: counts[n] > 0, default=None)
    )
    if letter is None:
        raise ModelError(f"the equation of {name} has no variable of its own: write it in z")
    variable = sp.Symbol(letter) if letter != name else reader.fresh("z", 0)
    with reader.binding({letter: variable}):
        function = reader.value(sides[0]) - (reader.value(sides[1]) if sides[1:] else 0)
    named = sp.Function(name) if count else scope.parameter(name)
    side: Any = "left" if words[1] in ("negative", "smallest") else "right"
    if not function.is_polynomial(variable):
        if words[1] != "positive" or count > 1:
            raise ModelError(f"the equation of {name} must be a polynomial, or have one root with positive real part")
        return Roots(named, function, variable, side, 1, sp.S.One)
    if not words[1] and degree(function, variable) != max(count, 1):
        raise ModelError(f"the equation of {name} has {degree(function, variable)} roots: say which are meant")
    return Roots(named, function, variable, side, max(count, 1))


def degree(expr: sp.Expr, variable: sp.Symbol) -> Any:
    """Return the degree of a polynomial as it is written. Multiplying it out may take very long."""
    if expr.is_Add or expr.is_Mul:
        return (max if expr.is_Add else sum)(degree(part, variable) for part in expr.args)
    return expr.exp * degree(expr.base, variable) if expr.is_Pow and expr.has(variable) else int(expr == variable)


def listed_members(scope: Scope, parts: Sequence[sp.Basic]) -> list[sp.Equality]:
    """Return a definition of each family p_i whose members p_1, p_2 are parameters."""
    result, index = [], sp.Symbol("i", integer=True)
    used = {call.func.__name__ for part in parts for call in part.atoms(AppliedUndef) if len(call.args) == 1}
    for name in sorted(name for name in used if scope.callee(name) is None):
        members = [(scope.parameter(f"{name}_{k}"), sp.Eq(index, k)) for k in range(_MOST_MEMBERS)]
        if cases := [case for case in members if case[0] is not None]:
            result.append(sp.Eq(sp.Function(name)(index), sp.Piecewise(*cases), evaluate=False))
    return result


def name_and_body(definition: Any) -> tuple[Any, sp.Expr]:
    """Return the symbol or the function that is defined, and what it rests on."""
    if not isinstance(definition, sp.Equality):
        return definition.name, definition.polynomial
    return definition.lhs if definition.lhs.is_Symbol else definition.lhs.func, definition.rhs


def in_order(definitions: Collection[Any]) -> list[Any]:
    """Return equations and roots with each after those that it uses. Functions that use each other keep their order."""
    waiting, result = {name_and_body(d)[0]: d for d in definitions}, []
    if len(waiting) < len(definitions):
        raise ModelError("a name is defined twice")
    uses = {}
    for name, definition in waiting.items():
        body = name_and_body(definition)[1]
        formals = set(definition.lhs.args) if isinstance(definition, sp.Equality) else set()
        uses[name] = (body.free_symbols - formals | {call.func for call in body.atoms(AppliedUndef)}) - {name}
    while waiting:
        ready = next((name for name in waiting if not uses[name] & waiting.keys()), None)
        ready = ready or next((name for name in waiting if not isinstance(name, sp.Symbol)), None)
        if ready is None:
            raise ModelError(f"the definitions of {', '.join(map(str, waiting))} go round in a circle")
        result.append(waiting.pop(ready))
    return result
