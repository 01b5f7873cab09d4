"""The tokens that every syntax is turned into, and how a run of them is taken apart."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from symruin import limits
from symruin.parsing.text import too_deep


class Token(NamedTuple):
    """One unit of text. Braces are groups that do not show, and every subscript is in them."""

    kind: str  # number, name, function, constant, sign, text (in quotes), word (of prose), gap or break
    text: str
    position: int = 0
    space: int = 0  # before it: 1 for a blank, and 2 for a command such as \,
    span: int = 0  # of an opening bracket: how far on its partner is


Tokens = Sequence[Token]

CLOSING = {"(": ")", "[": "]", "{": "}", r"\{": r"\}", r"\lvert": r"\rvert", r"\lfloor": r"\rfloor"}
CLOSING |= {r"\lceil": r"\rceil", r"\begin": r"\end"}
_CLOSERS = frozenset(CLOSING.values())
BRACKETS = ("(", "[", r"\{")
EQUALS = ("=", "==", r"\approx")
INEQUALITIES = ("<", "<=", ">", ">=", "!=")


def ends_operand(token: Token) -> bool:
    """Say whether a value may end with the token."""
    return token.kind in ("number", "name", "constant") or token.text in _CLOSERS or token.text in ("!", "!!", "'")


def paired(tokens: Tokens) -> list[Token]:
    r"""Return the tokens with the span of each bracket. A bar becomes one side of a modulus, or else `\mid`."""
    result, opened = list(tokens), list[int]()
    for at, token in enumerate(tokens):
        text = token.text
        if text == r"\vert":
            closes = opened and tokens[opened[-1]].text == text and ends_operand(result[at - 1])
            text = r"\rvert" if closes else r"\lvert"
            result[at] = token._replace(text=text)
        elif text in _CLOSERS and text != r"\rvert":
            while opened and tokens[opened[-1]].text == r"\vert":
                bar = opened.pop()
                result[bar] = tokens[bar]._replace(text=r"\mid")
        if text in CLOSING:
            opened.append(at)
            if len(opened) > 2 * limits.MAX_NESTING:
                raise too_deep()
        elif text in _CLOSERS and opened:
            start = opened.pop()
            result[start] = result[start]._replace(span=at - start)
    return result


def outermost(tokens: Tokens) -> Iterator[tuple[int, Token]]:
    """Yield the tokens that are in no bracket, with their places. An opening bracket stands for all that it holds."""
    at = 0
    while at < len(tokens):
        yield at, tokens[at]
        at += tokens[at].span + 1


def split(tokens: Tokens, *signs: str) -> list[Tokens]:
    """Return the parts between the given signs, where those are in no bracket."""
    cuts = [-1, *(at for at, token in outermost(tokens) if token.text in signs), len(tokens)]
    return [tokens[start + 1 : end] for start, end in pairwise(cuts)]


def inside(tokens: Tokens, at: int) -> Tokens:
    """Return what the bracket at a place holds."""
    return tokens[at + 1 : at + tokens[at].span]


def texts_of(tokens: Tokens) -> list[str]:
    """Return the text of each token."""
    return [token.text for token in tokens]


def signs_in(tokens: Tokens, *signs: str) -> list[str]:
    """Return those of the given signs that stand in no bracket, in their order."""
    return [token.text for _, token in outermost(tokens) if token.text in signs]


def is_bracket(tokens: Tokens, *openings: str) -> bool:
    """Say whether the tokens are one bracket with all that it holds: one that opens so, if `openings` are given."""
    return len(tokens) > 1 and tokens[0].span == len(tokens) - 1 and (not openings or tokens[0].text in openings)


def is_dots(tokens: Tokens) -> bool:
    """Say whether the tokens are only the dots that stand for more items of a list."""
    return texts_of(tokens) == [r"\dots"]


def has_sum(tokens: Tokens) -> bool:
    """Say whether a plus or a minus stands between terms, in no bracket."""
    return any(at and token.text in ("+", "-") for at, token in outermost(tokens))
