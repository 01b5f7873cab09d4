"""The front ends for code: Python, Mathematica and Maple."""

import re
from collections.abc import Iterator

from symruin import symbols
from symruin.errors import ModelError
from symruin.parsing import vocabulary
from symruin.parsing.text import TOKEN
from symruin.parsing.tokens import CLOSING, Token, ends_operand, is_bracket, paired, split

_NUMBER = r"(?:[0-9]+(?:\.(?!\.)[0-9]*)?|\.[0-9]+)"
_MATHEMATICA = re.compile(
    rf"""\s*(?:(?P<number>{_NUMBER}(?:`+[0-9.]*)?(?:\*\^[-+]?[0-9]+)?)
    |(?P<name>(?:[^\W\d_]|\\\[[A-Za-z]+\])(?:[^\W_]|\\\[[A-Za-z]+\])*(?:_[0-9]+)?'*|∞)(?:_(?:Integer|Real)?(?!\w))?
    |(?P<sign>:=|[<>=!]=|&&|\|\||!!|[-+*/^(),;=\[\]{{}}<>!])|(?P<other>\S))""",
    re.VERBOSE,
)
_MAPLE = re.compile(
    rf"""\s*(?:(?P<sign>:=|\.\.|\*\*|<>|[<>]=|[-+*/^(),;:=\[\]<>!]|and\b|or\b)
    |(?P<number>{_NUMBER}(?:[eE][-+]?[0-9]+)?)|(?P<name>[^\W\d]\w*)|(?P<other>\S))""",
    re.VERBOSE,
)
_SIGNS = {":=": "==", "=": "==", "&&": "&", "||": "|", "and": "&", "or": "|", "<>": "!=", ":": ";"}
_FUNCTION_WORDS = {*vocabulary.MATHEMATICA, *vocabulary.PRINTED}
_LONG_NAMES = {"ExponentialE": "E", "ImaginaryI": "I", "Pi": "Pi", "Infinity": "Infinity"}


def _scanned(pattern: re.Pattern[str], text: str) -> Iterator[Token]:
    for match in pattern.finditer(text.rstrip().replace("\N{MINUS SIGN}", "-")):
        kind = str(match.lastgroup)
        yield Token(kind, match[kind], match.start(kind), int(match.start() < match.start(kind)))


def python_tokens(text: str) -> list[Token]:
    """Return the tokens of Python's notation, as SymPy prints it."""
    tokens = paired(list(_scanned(TOKEN, text)))
    if is_bracket(tokens[1:]) and tokens[0].text == "Eq":
        sides = split(tokens[2:-1], ",")
        if len(sides) == 2:
            return [*sides[0], Token("sign", "=="), *sides[1]]
    return tokens


def mathematica_tokens(text: str) -> list[Token]:
    """Return the tokens of Mathematica's input form, with a sign for each product and round brackets for a call."""
    text = re.sub(r"\(\*(?:(?!\(\*).)*?\*\)", lambda comment: " " * len(comment[0]), text, flags=re.DOTALL)
    result: list[Token] = []
    waiting: list[tuple[str, str]] = []  # for each open bracket: its partner, and what that becomes
    for token in _scanned(_MATHEMATICA, text):
        kind, sign = token.kind, token.text
        if sign == "(" and result and len(word := result[-1].text) > 1 and word in _FUNCTION_WORDS:
            raise ModelError(f"{word}(...) is a product in Mathematica: write a call as in Exp[...] or Sqrt[...]")
        if result and ends_operand(result[-1]) and (kind in ("number", "name") or sign in "({"):
            result.append(Token("sign", "*", token.position))
        if kind == "number":
            sign = re.sub(r"`+[0-9.]*", "", sign).replace("*^", "e")
        elif kind == "name":
            sign = re.sub(r"\\\[(\w+)\]", lambda name: _long_name(name[1]), sign).replace("'", "_prime")
        elif sign == "[" and result and result[-1].text == "Subscript":
            result.pop()
            waiting.append(("]", "Subscript"))
            continue
        elif sign == "," and waiting and waiting[-1][1] == "Subscript":
            result.append(Token("sign", "_", token.position))
            waiting[-1], sign = ("]", "}"), "{"
        elif sign in ("(", "[", "{"):
            if sign == "[" and not (result and (result[-1].kind == "name" or result[-1].text == "}")):
                kind = "other"
            else:
                opening = "[" if sign == "{" else "("
                waiting.append((CLOSING[sign], CLOSING[opening]))
                sign = opening
        elif sign in (")", "]", "}"):
            if not waiting or waiting[-1][0] != sign or waiting[-1][1] == "Subscript":
                raise ModelError(f"the {sign} at character {token.position + 1} closes no bracket of its kind")
            sign = waiting.pop()[1]
        if kind == "other":
            raise ModelError(f"cannot read {sign!r} at character {token.position + 1} as Mathematica")
        result.append(token._replace(kind=kind, text=_SIGNS.get(sign, sign) if kind == "sign" else sign))
    return paired(result)


def _long_name(name: str) -> str:
    word = name.removeprefix("Curly").lower() if not name.startswith("Capital") else name.removeprefix("Capital")
    if name not in _LONG_NAMES and word not in symbols.GREEK.values():
        raise ModelError(f"cannot read \\[{name}]")
    return _LONG_NAMES.get(name) or next(sign for sign, spelt in symbols.GREEK.items() if spelt == word)


def maple_tokens(text: str) -> list[Token]:
    """Return the tokens of Maple's input form, in which R[1] is a subscript and `f := x -> ...` defines f(x)."""
    text = re.sub(r":=\s*\(?\s*(\w+(?:\s*,\s*\w+)*)\s*(?:\)\s*)?->", r"(\1) = ", re.sub(r"#.*", "", text))
    result: list[Token] = []
    waiting: list[str] = []
    for token in _scanned(_MAPLE, text):
        sign = _SIGNS.get(token.text, token.text.replace("__", "_"))
        if sign == "[":
            if result and result[-1].kind == "name":
                result.append(Token("sign", "_", token.position))
                sign = "{"
            waiting.append(CLOSING[sign])
        elif sign == "]" and waiting:
            sign = waiting.pop()
        result.append(token._replace(text=sign))
    return paired(result)
