"""Numbers as tables print them. A Decimal keeps the place of the last digit."""

import re
from collections.abc import Iterable
from decimal import Decimal

from symruin.checking.limits import MAX_CELL_TEXT
from symruin.errors import ModelError
from symruin.limits import MAX_EXPONENT
from symruin.parsing.text import shorten

_NUMBER = re.compile(
    r"""(?P<sign>[-+]?)\ ?(?:(?P<infinite>inf|infty|infinity|oo|∞)
    |(?P<figures>(?:\d{1,3}(?:[ '.,_]\d{3})+|\d+)(?:[.,·](?:(?:\d{3}\ )+\d{1,3}|\d*))?|[.,]\d+)
     (?:[ed](?P<exponent>[-+]?\d+)|\ ?[x×*·]\ ?10\ ?(?:\^|\*\*|(?=-))\ ?[({]?(?P<power>[-+]?\ ?\d+)[)}]?
      |\ ?[(\[](?P<bracketed>[-+]?\d{1,3})[)\]])?
    |10\^[({]?(?P<bare>[-+]?\d+)[)}]?)
    \ ?(?P<percent>%)?\ ?(?:\^?[*†‡§]+|\^\(?[a-z]\)?)?""",  # noqa: RUF001
    re.VERBOSE | re.IGNORECASE | re.ASCII,
)
_RELATION = re.compile(r"(<=|>=|[<>≤≥]) ?")
_THOUSANDS = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
_BLANK = re.compile(r"-*|\.{2,}|n/?a|n\.a\.|#n/a|nan|null|none|<na>", re.IGNORECASE)


def _match(text: str) -> re.Match[str] | None:
    if "^" in text:  # after several decimals, a raised digit marks a footnote
        text = re.sub(r"^(\d*[.,]\d{3,})\^\d\)?$", r"\1", text)
    return _NUMBER.fullmatch(text) if len(text) <= MAX_CELL_TEXT else None


def is_number(text: str) -> bool:
    """Say whether a field has the form of a number, or of a bound such as <0.001."""
    return _match(relation_of(text)[1]) is not None


def relation_of(text: str) -> tuple[str, str]:
    """Return the sign that makes a field a bound, which may be none, and the rest of it."""
    if match := _RELATION.match(text):
        return {"≤": "<=", "≥": ">="}.get(match[1], match[1]), text[match.end() :]
    return "", text


def decimal_mark(text: str) -> str | None:
    """Return the decimal mark that a number implies: "" if it implies none, and None if it reads both ways."""
    match = _match(text)
    if not match or not match["figures"]:
        return ""
    mark = _mark(match["figures"])
    return match["figures"][-4] if mark is None and (match["exponent"] or match["power"]) else mark


def is_blank(text: str) -> bool:
    """Say whether a field is empty, or holds a mark for a missing value."""
    return _BLANK.fullmatch(text) is not None


def _mark(figures: str) -> str | None:
    marks = re.findall("[.,]", figures)
    if _THOUSANDS.fullmatch(figures):
        return None
    if len(marks) > 1 and len(set(marks)) == 1:
        return "." if marks[0] == "," else ","
    return marks[-1] if marks else ""


class Numerals:
    """Reads the numbers of one table. Those with a plain meaning settle what 1,000 means.

    >>> numerals = Numerals(["0,5"], None)
    >>> numerals.read("1,250"), numerals.read("1,20 x 10^-5"), numerals.read("12,5 %")
    (Decimal('1.250'), Decimal('0.0000120'), Decimal('0.125'))
    """

    def __init__(self, fields: Iterable[str], decimal: str | None) -> None:
        matches = [match for field in fields if (match := _match(re.split("[=→<>≤≥] ?", field)[-1]))]
        seen = {_mark(match["figures"]) for match in matches if match["figures"]}
        # 1.25(3) has an exponent only in a table that also has 1.25(-3). Elsewhere the 3 is an uncertainty.
        self.bracketed = any((match["bracketed"] or "0")[0] in "-+" for match in matches)
        self.marks, self.given = {decimal} if decimal else seen & {".", ","}, decimal

    def read(self, text: str) -> Decimal:
        """Return the number in a field."""
        match = _match(text)
        if len(text) > MAX_CELL_TEXT:
            raise ModelError(f"{shorten(text)} is past the limit of {MAX_CELL_TEXT:,} characters")
        if match is None or (match["bracketed"] and not self.bracketed):
            advice = ": brackets may mean a minus sign or a remark, so remove them" if "(" in text else ""
            raise ModelError(f"{shorten(text)} is not a number{advice}")
        if match["infinite"]:
            return Decimal(match["sign"] + "inf")
        power = match["exponent"] or match["power"] or match["bracketed"]
        exponent = int(Decimal((power or match["bare"] or "0").replace(" ", "")))
        if abs(exponent) > 100 * MAX_EXPONENT:
            raise ModelError(f"the exponent of {shorten(text)} is past the limit of {100 * MAX_EXPONENT:,}")
        figures = self._figures(match["figures"] or "1", scientific=bool(power))
        return Decimal(f"{match['sign']}{figures}e{exponent - 2 * bool(match['percent'])}")

    def _figures(self, figures: str, scientific: bool) -> str:
        figures = figures.replace("·", ".")
        mark = _mark(figures)
        if mark is None:
            own = figures[-4]
            if scientific or self.marks == {own} or (own == "." and not self.marks):
                mark = own
            elif self.given or (own == "," and self.marks == {"."}):
                mark = ""
            else:
                raise ModelError(
                    f"in {shorten(figures)} the mark may be decimal, or may separate thousands: "
                    "give the decimal mark, with --decimal or decimal="
                )
        whole, _, fraction = figures.partition(mark) if mark else (figures, "", "")
        if re.search("[.,]", fraction) or not re.fullmatch(r"\d*|[1-9]\d{0,2}([ '.,_]\d{3})+", whole):
            raise ModelError(f"{shorten(figures)} is not a number")
        return re.sub(r"\D", "", whole) + "." + fraction.replace(" ", "")
