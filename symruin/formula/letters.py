"""Greek letters, and the words that spell them."""

import re

_WORDS = "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi omicron pi rho sigma sigma tau"
WORDS = {chr(0x3B1 + k): word for k, word in enumerate(f"{_WORDS} upsilon phi chi psi omega".split())}
WORDS |= {sign.upper(): word.title() for sign, word in WORDS.items()}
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
