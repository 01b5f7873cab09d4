"""What the derivation scripts share. Each script builds one Page and writes it beside itself."""

from dataclasses import dataclass, field
from pathlib import Path

import symruin as sr


@dataclass
class Page:
    """A Markdown page: a statement, derivations, numeric checks and a source."""

    title: str
    statement: str
    source: str
    sections: list[str] = field(default_factory=list)

    def text(self, heading: str, words: str) -> None:
        """Add a section of prose."""
        self.sections.append(f"## {heading}\n\n{words.strip()}")

    def derivation(self, heading: str, formula: sr.Formula, words: str = "", *, steps: bool = True) -> None:
        """Add a formula with its steps."""
        self.text(heading, f"{words.strip()}\n\n{formula.markdown(steps=steps)}")

    def check(self, words: str, values: dict[str, sr.Value]) -> None:
        """Add values that different methods gave for one number. They must agree within a unit of the last digit."""
        first, *others = values.values()
        if not others or any(abs(value - first) > abs(first) / 10**first.digits for value in others):
            raise AssertionError(f"{self.title}: the check fails: {values}")
        rows = [f"| {name} | {value} |" for name, value in values.items()]
        self.text("Check", "\n".join([words.strip(), "", "| Method | Value |", "|---|---|", *rows]))

    def render(self) -> str:
        """Return the page."""
        parts = [f"# {self.title}", self.statement.strip(), *self.sections, f"## Source\n\n{self.source.strip()}"]
        return "\n\n".join(parts) + "\n"

    def write(self, script: str) -> None:
        """Write the page beside its script."""
        Path(script).with_suffix(".md").write_text(self.render(), encoding="utf-8")
