"""The stored rows, and a reader of their text that executes nothing."""

import ast
import csv
import json
from collections.abc import Callable, Iterator
from fractions import Fraction
from pathlib import Path
from typing import Any, NamedTuple

from flint import fmpq

TESTS = Path(__file__).resolve().parent.parent / "tests"
TWO_EXPONENTIALS = "Mixture([Exponential(rate='1/2'), Exponential(rate=2)], weights=['1/3', '2/3'])"


class Row(NamedTuple):
    group: str
    model: str
    call: str
    value: str


def read(text: str, names: dict[str, Callable]) -> Any:
    """Return the result of a call to one of `names`. Its arguments are such calls, lists, numbers, Booleans or text."""

    def walk(node: ast.expr) -> Any:
        match node:
            case ast.Call(ast.Name(name), arguments, keywords) if name in names:
                return names[name](*map(walk, arguments), **{word.arg: walk(word.value) for word in keywords})
            case ast.List(items):
                return list(map(walk, items))
            case ast.UnaryOp(ast.USub(), operand):
                return -walk(operand)
            case ast.Constant(bool(flag)):
                return flag
            case ast.Constant(str(words)) if words[:1].isalpha():
                return words
            case ast.Constant(int(number) | str(number)):
                return exact(number)
        raise ValueError(f"cannot read {ast.unparse(node)}")

    return walk(ast.parse(text, mode="eval").body)


def exact(number: int | str) -> fmpq:
    return fmpq(*Fraction(number).as_integer_ratio())


def from_jsonl(path: Path) -> list[Row]:
    return [Row(*(json.loads(line)[field] for field in Row._fields)) for line in path.read_text().splitlines()]


def from_tables() -> Iterator[Row]:
    """Yield the true values of the papers' tables. The files leave the models to the papers."""

    def cells(name: str) -> csv.DictReader:
        return csv.DictReader((TESTS / "data" / name).read_text().splitlines())

    def row(claims: str, name: str, arguments: list[str], value: str) -> Row:
        model = f"CramerLundberg({claims}, intensity=1, premium_rate='1.1')"
        return Row("tables", model, f"{name}({', '.join(map(repr, arguments))})", value)

    for cell in cells("finite_time_tables.csv"):
        if cell["paper"] == "garcia":
            claims = {"1": "Exponential(rate=1)", "2": "Erlang(2, rate=2)", "3": TWO_EXPONENTIALS}[cell["table"]]
            yield row(claims, "survival_probability", [cell["u"], cell["t"]], cell["true"])
        else:
            claims = f"Erlang({cell['shape']}, rate={cell['shape']})"
            yield row(claims, "ruin_probability", [cell["u"], cell["t"]], cell["true"])
    for cell in cells("dickson-2008.csv"):
        claims = "Erlang(2, rate=2)" if cell["table"] == "1" else TWO_EXPONENTIALS
        if rate := {"H": "1/2", "K": "2"}.get(cell["quantity"]):
            yield row(claims, "deficit_weight", [cell["u"], rate, cell["t"]], cell["true_value"])
        elif cell["y"] in ("", "inf"):
            yield row(claims, "ruin_probability", [cell["u"], cell["t"]], cell["true_value"])
        else:
            yield row(claims, "deficit_cdf", [cell["u"], cell["y"], cell["t"]], cell["true_value"])


def stored() -> list[Row]:
    return [
        *from_jsonl(TESTS / "data" / "reference.jsonl"),
        *from_jsonl(TESTS / "solvers" / "general" / "reference.jsonl"),
        *from_tables(),
    ]
