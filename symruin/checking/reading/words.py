"""What the words of a header or a heading mean."""

import re
import unicodedata
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property, lru_cache

from symruin.checking.reading.grid import Row
from symruin.checking.reading.numerals import is_number
from symruin.symbols import canonical_name

_SYNONYMS = {
    "u": ("surplus", "capital", "initial capital", "reserve", "initial reserve", "u0"),
    "t": ("horizon", "time horizon"),
    "theta": ("loading", "safety loading", "security loading", "premium loading"),
    "c": ("premium", "premium rate"),
    "lam": ("intensity", "claim intensity"),
}
_VALUE = ("value", "values", "printed", "probability", "result")
_UNIT = re.compile(r" ?[(\[][^()\[\]]*[)\]]$")
_SETTING = re.compile(r"([^\W\d]\w{0,40}) ?(?:=|→|->) ?")
_NUMBERING = re.compile(r"^(?:(?:panel|case|part) )?\(?\w{1,3}[):.]+", re.IGNORECASE)
_CALL = re.compile(r"(?<!\w)([^\W\d]\w*)\(([^()=]*)\)")
# The names that programs make of "u=0.5", of "0.5" and of "psi(0.5,t)".
_MANGLED = re.compile(r"(?:.*[._])??([^\W\d_]+?)(\.|\.{3}|[_ ]|)(\d+(?:\.\d+)?|[Ii]nf)")
_MANGLED_CALL = re.compile(r"(\w+)\.(?:([a-z])\.\.?(\d+(?:\.\d+)?)|(\d+(?:\.\d+)?)\.\.?([a-z]))\.")
PERCENT = re.compile(r"%|per ?cent", re.IGNORECASE)
SCALE = re.compile(r"\b10 ?(?:\^|\*\*)|\b1e[-+]?\d|(?:^|[(\[×*·/]|\bx|\bper) ?1[, ]?00+\b|‰", re.IGNORECASE)  # noqa: RUF001


def _spelt(match: re.Match[str]) -> str:
    return unicodedata.name(match[0]).split()[-1].lower()


@lru_cache(maxsize=1024)
def key(text: str) -> str:
    """Return a title without its unit, case and punctuation, and with Greek letters by name.

    >>> key("Initial.Surplus (EUR)"), key("Ψ(u)")
    ('initial surplus', 'psi')
    """
    text = re.sub(
        "[\u0391-\u03a1\u03a3-\u03a9\u03b1-\u03c9]", _spelt, _UNIT.sub("", text.rstrip(":").replace("_0", "0"))
    )
    words = re.sub(r"\bvar(?=theta|phi|rho|sigma)", "", re.sub(r"[-_.,: ]+", " ", text)).casefold().split()
    return " ".join(map(canonical_name, words))


def says_percent(text: str) -> bool:
    """Say whether a title puts the values in percent. The % of "theta=10%" belongs to that number alone."""
    return bool(PERCENT.search(re.sub(r"\d ?%", "", text)))


def unit(text: str) -> str:
    """Return what stands in brackets at the end of a title."""
    return match[0].strip() if (match := _UNIT.search(text)) else ""


@dataclass(frozen=True)
class Vocabulary:
    """The words that a table may use.

    `names` are the arguments that the table may set, `needed` those that it must, and `worded` those whose values
    may be words. `foreign` names must not be passed over in silence, and `rare` ones may. `order` lists the
    quantity's arguments as in psi(u, t), and `aliases` their other names. `values` name the column of values, and
    `parts` name one value each. `column` is the one that the user chose.
    """

    names: tuple[str, ...]
    needed: tuple[str, ...]
    foreign: tuple[str, ...] = ()
    rare: tuple[str, ...] = ()
    worded: tuple[str, ...] = ()
    order: tuple[str, ...] = ()
    aliases: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    values: tuple[str, ...] = ()
    parts: tuple[str, ...] = ()
    column: str | None = None

    @cached_property
    def _by_key(self) -> dict[str, str]:
        known: dict[str, str] = {}
        for name in (*self.names, *self.foreign):
            known.setdefault(key(name), name)
        for name in (*self.names, *self.foreign):
            words = [key(word) for word in (name, *self.aliases.get(name, ()), *_SYNONYMS.get(name, ()))]
            for spelling in (*words, *(f"{word} {letter}" for word in words for letter in words)):
                known.setdefault(spelling, name)
        return known

    @property
    def axes(self) -> tuple[str, ...]:
        """The names without the optional choices, which a table sets only in so many words."""
        return tuple(name for name in self.names if name in self.needed or name not in self.worded)

    def name(self, text: str) -> str | None:
        """Return the argument that a field names, as `t`, `T`, `time`, `time t` and `t (years)` all do."""
        if text[:1].isdigit():
            return None
        if canonical_name(text) in (*self.names, *self.foreign):
            return canonical_name(text)
        name, call = self._by_key.get(key(text)), _CALL.fullmatch(text)
        inner = {self._by_key.get(key(slot)) for slot in re.split("[,;]", call[2])} if call else set()
        return None if inner - {None, name} else name  # delta(u) is a function of u

    def is_value(self, text: str) -> bool:
        """Say whether a field names the values."""
        return key(text) in (*_VALUE, *map(key, self.values))

    def is_ultimate(self, text: str) -> bool:
        """Say whether a field names the values with their arguments, and the time is not among those."""
        call = _CALL.fullmatch(text)
        slots = {self.name(slot.strip()) for slot in re.split("[,;]", call[2])} if call else {None}
        return self.is_value(text) and not slots & {None, "t"}

    def is_chosen(self, text: str, loosely: bool = False) -> bool:
        """Say whether a field is the `column` that the user chose, or `loosely` whether it has those words."""
        if self.column is None:
            return False
        if not loosely:
            return "".join(text.casefold().split()) == "".join(self.column.casefold().split())
        wanted, own = (key(re.sub(r"[()\[\]]", " ", each)) for each in (self.column, text))
        return bool(wanted) and f" {wanted} " in f" {own} "

    def corner(self, text: str) -> tuple[str, str] | None:
        r"""Return the arguments of the rows and of the columns, from a field such as `t\u`."""
        names = [self.name(word.strip()) for word in re.split(r"[\\/]", text)]
        return (names[0], names[1]) if len(names) == 2 and names[0] and names[1] else None

    def settings(self, text: str) -> dict[str, str]:
        """Return the values in a field such as `u=10`, `u = 10, y = 2` or `psi(10, t)`."""
        found = {name: value for call in _CALL.finditer(text) for name, value in self._slots(call).items()}
        pieces = _SETTING.split(text)
        for word, value in zip(pieces[1::2], pieces[2::2], strict=True):
            name, value = self.name(word) or word, value.rstrip(",;: )")
            found[name] = f"{found[name]}, {value}" if found.get(name, value) != value else value
        return found

    def _slots(self, call: re.Match[str]) -> dict[str, str]:
        """Return the arguments that are numbers in a call. They are those that it does not name, in their order."""
        slots = [slot.strip() for slot in re.split("[,;]", call[2])]
        numbers = [slot for slot in slots if is_number(slot)]
        named = [self.name(slot) for slot in slots if slot not in numbers]
        if not numbers or None in named or not (self.is_value(call[1]) or (len(key(call[1])) < 6 and len(slots) > 1)):
            return {}
        others = [name for name in dict.fromkeys((*self.order, *self.axes)) if name not in named]
        needed = [name for name in others if name in self.needed or name not in self.names]
        free = needed if len(needed) == len(numbers) else others
        if len(free) < len(numbers) or (len(slots) > 2 and len(free) > 1):  # authors differ on the order of three
            return {}
        return {name: number for name, number in zip(free, numbers, strict=False) if name in self.names}

    def is_only_settings(self, text: str) -> bool:
        """Say whether a text has no other words than its settings, and the names of what they set."""
        pieces = _SETTING.split(text)
        lead = _NUMBERING.sub("", pieces[0]).strip("(, ")
        has_lead = bool(lead) and len(pieces) > 1 and self.name(lead) != (self.name(pieces[1]) or "")
        return len(pieces) > 1 and not has_lead and not any(re.search(r" [^\W\d]{2}", value) for value in pieces[2::2])

    def unmangled(self, row: Row) -> Row:
        """Return a row in which `u.0` and `u_10` are settings again, and R's `X10` a number."""
        if any(each.text[:1].isdigit() for each in row.fields):
            return row
        matches = [_MANGLED.fullmatch(each.text) if len(each.text) < 50 else None for each in row.fields]
        stems = Counter(match[1] for match in matches if match)
        fields = list(row.fields)
        for place, match in enumerate(matches):
            if call := _MANGLED_CALL.fullmatch(fields[place].text):
                fields[place] = fields[place]._replace(text=f"{call[1]}({','.join(filter(None, call.groups()[1:]))})")
            elif match and match[1] == "X" and not match[2] and stems["X"] > 1:
                fields[place] = fields[place]._replace(text=match[3])
            elif match and self.name(match[1]) in self.names and (stems[match[1]] > 1 or "." in match[2]):
                fields[place] = fields[place]._replace(text=f"{match[0][: match.end(1)].replace('_', ' ')}={match[3]}")
        return row._replace(fields=tuple(fields))
