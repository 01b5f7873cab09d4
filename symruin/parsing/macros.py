r"""Expand a manuscript's own simple macros, within the limits on length and nesting.

>>> macros, rest = take_macros(r"\newcommand{\ex}[1]{e^{-#1}} \ex{Ru}")
>>> expand(rest, macros).strip()
'e^{-Ru}'
"""

import re
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from symruin import limits
from symruin.errors import ModelError

_PIECE = re.compile(r"\\[A-Za-z]+|\\.|.", re.DOTALL)
COMMENT = re.compile(r"(\\.)|%[^\n]*", re.DOTALL)  # or an escape, so that \% is passed over
_DEFINER = re.compile(
    r"\\(?:(?P<kind>(?:new|renew|provide)command|DeclareRobustCommand|DeclareMathOperator|DeclarePairedDelimiter"
    r"|[gex]?def|let)(?![A-Za-z])\*?\s*(?:\{\s*(?P<braced>\\(?:[A-Za-z]+|.))\s*\}|(?P<bare>\\(?:[A-Za-z]+|.)))|.)",
    re.DOTALL,
)
_OPTION = re.compile(r"\s*\[([^\]]*)\]")
_PATTERN = re.compile(r"[^{}]{0,80}(?=\{)")
_ALIAS = re.compile(r"\s*=?\s*(\\[A-Za-z]+|\\.|.)")


class Macro(NamedTuple):
    r"""What a macro stands for. `default` is for an optional first argument.

    `arity` is None if it is not simple, and -1 if \let made it another name for a command of LaTeX's own.
    """

    body: str
    arity: int | None = 0
    default: str | None = None


Macros = Mapping[str, Macro]


def without_comments(text: str) -> str:
    """Return LaTeX with blanks for its comments, so that every position stays."""
    return COMMENT.sub(lambda match: match[1] or " " * len(match[0]), text)


def blanked(text: str, spans: Iterable[tuple[int, int]]) -> str:
    """Return text with blanks from each start to its end. Every position and line break stays."""
    parts, done = [], 0
    for start, end in spans:
        parts += [text[done:start], re.sub(r"[^\n]", " ", text[start:end])]
        done = end
    return "".join(parts) + text[done:]


def argument(text: str, start: int) -> tuple[str, int]:
    """Return the group or the one sign that follows a position, and where it ends."""
    depth, first = 0, start
    for piece in _PIECE.finditer(text, start):
        if depth == 0:
            if piece[0].isspace():
                continue
            if piece[0] == "}":
                break
            if piece[0] != "{":
                return piece[0], piece.end()
            first = piece.end()
        depth += (piece[0] == "{") - (piece[0] == "}")
        if depth == 0:
            return text[first : piece.start()], piece.end()
    raise ModelError("a { is never closed" if depth else "a command lacks an argument")


def take_macros(text: str, known: Macros | None = None) -> tuple[dict[str, Macro], str]:
    """Return the known macros with those that the text defines, and the text with blanks for the definitions.

    Keys have their backslash. Comments are blanked too, and every position and line break stays. Nothing is expanded
    here, so a macro that is not simple is refused only where it is used.
    """
    macros, text = dict(known or {}), without_comments(text)
    spans, at = [], 0
    while match := _DEFINER.search(text, at):
        at = match.end()
        if not match["kind"]:
            continue
        name = match["braced"] or match["bare"]
        macro, at = _definition(match["kind"], text, at, macros)
        if match["kind"] != "providecommand" or name not in macros:
            macros[name] = macro
        spans.append((match.start(), at))
    return macros, blanked(text, spans)


def _definition(kind: str, text: str, at: int, macros: Macros) -> tuple[Macro, int]:
    if kind == "let":
        alias = _ALIAS.match(text, at)
        # It takes the present meaning, which a later definition of the other name must not change.
        return (macros.get(alias[1], Macro(alias[1], -1)), alias.end()) if alias else (Macro("", None), at)
    arity: int | None = 0
    default = None
    if kind.endswith("def"):
        if not (pattern := _PATTERN.match(text, at)):
            return Macro("", None), at
        marks, at = pattern[0].strip(), pattern.end()
        arity = len(marks) // 2 if "#1#2#3#4#5#6#7#8#9".startswith(marks) else None
    elif count := _OPTION.match(text, at):
        arity, at = int(count[1]) if re.fullmatch(r"\s*[0-9]\s*", count[1]) else None, count.end()
        if option := _OPTION.match(text, at):
            default, at = option[1], option.end()
    body, at = argument(text, at)
    if kind == "DeclarePairedDelimiter":
        closing, at = argument(text, at)
        return Macro(rf"\left{body} #2 \right{closing} ", 2, ""), at
    return Macro(rf"\operatorname{{{body}}}" if kind == "DeclareMathOperator" else body, arity, default), at


def expand(text: str, macros: Macros) -> str:
    """Return the text of one formula with its macros written out."""
    pending, done = [(text, 0)], list[str]()
    size = steps = 0
    while pending:
        source, depth = pending.pop()
        found = next((piece for piece in _PIECE.finditer(source) if piece[0] in macros), None)
        done.append(source[: found.start()] if found else source)
        size, steps = size + len(done[-1]), steps + 1
        if size + len(source) - len(done[-1]) > limits.MAX_EXPRESSION_TEXT or steps > limits.MAX_EXPRESSION_TEXT:
            raise ModelError(f"with its macros written out, the text is past {limits.MAX_EXPRESSION_TEXT:,} characters")
        if not found:
            continue
        if depth >= limits.MAX_NESTING:
            raise ModelError(f"the macro {found[0]} is nested more than {limits.MAX_NESTING} deep, or calls itself")
        macro, rest = macros[found[0]], source[found.end() :]
        if macro.arity == -1:
            done.append(macro.body)
            pending.append((rest, depth))
            continue
        while macro.arity and not rest.strip() and pending:  # the arguments follow the macro that gave this one
            rest = pending.pop()[0]
        body, end = _filled(found[0], macro, rest)
        pending += [(rest[end:], depth), (body, depth + 1)]
    return _joined(done)


def _filled(name: str, macro: Macro, rest: str) -> tuple[str, int]:
    if macro.arity is None:
        raise ModelError(f"the macro {name} is not a simple one: write it out, or define it with \\newcommand")
    values, at = [], 0
    if macro.default is not None:
        at = int(rest.startswith("*"))
        option = _OPTION.match(rest, at)
        values, at = ([option[1]], option.end()) if option else ([macro.default], at)
    while len(values) < macro.arity:
        try:
            value, at = argument(rest, at)
        except ModelError:
            raise ModelError(f"the macro {name} takes {macro.arity} arguments") from None
        values.append(value)
    parts = re.split(r"(?<!\\)#([1-9])", macro.body)
    if any(int(mark) > len(values) for mark in parts[1::2]):
        raise ModelError(f"the macro {name} uses an argument that it does not take")
    parts[1::2] = [values[int(mark) - 1] for mark in parts[1::2]]
    if sum(map(len, parts)) > limits.MAX_EXPRESSION_TEXT:
        raise ModelError(f"the macro {name} gives more than {limits.MAX_EXPRESSION_TEXT:,} characters")
    return _joined(parts), at


def _joined(parts: list[str]) -> str:
    """Join texts, so that a letter does not run into the command before it."""
    parts = [part for part in parts if part]
    ends = (re.search(r"\\[A-Za-z]+$", part[-40:]) for part in parts)
    gaps = [" " if end and after[0].isalpha() else "" for end, after in zip(ends, parts[1:], strict=False)]
    return "".join(part + gap for part, gap in zip(parts, [*gaps, ""], strict=False))
