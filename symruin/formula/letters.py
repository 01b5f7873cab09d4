"""Greek letters, and the words that spell them."""

import re

from symruin.symbols import GREEK

WORDS = {sign: word for sign, word in GREEK.items() if 0x391 <= ord(sign) <= 0x3C9}  # without the variants
# Those that look like Latin letters stay words.
_SIGNS = {word: sign for sign, word in WORDS.items() if sign not in "ΑΒΕΖΗΙΚΜΝΟΡΤΥΧο"}  # noqa: RUF001
_SIGNS |= dict.fromkeys(("lam", "lamda"), "λ")


def greek(name: str) -> str:
    """Return a name with Greek letters for the words that spell them.

    >>> greek("beta_1"), greek("lam"), greek("betatron")
    ('β_1', 'λ', 'betatron')
    """
    return re.sub(r"[^\W\d_]+", lambda word: _SIGNS.get(word[0], word[0]), name)


def in_words(text: str) -> str:
    """Return text with its Greek letters spelt out."""
    return "".join(WORDS.get(sign, sign) for sign in text).replace("∓", "-/+")
