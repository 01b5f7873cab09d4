"""What the options of `symruin verify` and `symruin check` ask for, on a command line or in a manuscript's marks."""

import argparse
import inspect
from collections.abc import Container
from contextlib import suppress
from dataclasses import replace
from typing import Any

import sympy as sp

from symruin.algebra.names import name_of
from symruin.arguments import is_law
from symruin.checking.claims import Claim, arguments_in_label
from symruin.checking.meanings import usual_context
from symruin.checking.reading.amounts import read_amounts
from symruin.checking.sides import ModelSide, is_costly
from symruin.checking.verification import Terms, Verdict, verdicts
from symruin.errors import ModelError, UnsupportedError
from symruin.formula import Formula
from symruin.laws import Empirical
from symruin.models import RiskModel
from symruin.models.methods import check_name
from symruin.options import add_shared, arguments_from, choices_from, keywords_from, model_from, require
from symruin.parsing.exact import about, exact, exact_formula
from symruin.parsing.formulas import SYNTAXES
from symruin.parsing.text import shorten
from symruin.quantities import Quantity, Shape, quantity_named
from symruin.theory.ultimate.summary import STATISTICS
from symruin.theory.usual import PLAIN


def read_claims_file(options: argparse.Namespace) -> None:
    """Put the law of the file's amounts in `options.claims`, if a file is given."""
    path, column, decimal = (getattr(options, f"claims_{name}", None) for name in ("file", "column", "decimal"))
    if path is not None:
        with about("--claims-file"):
            options.claims = Empirical(read_amounts(path, column, decimal))
    elif column is not None or decimal is not None:
        raise ModelError("--claims-column and --claims-decimal go with --claims-file")


def add_terms(parser: argparse.ArgumentParser) -> None:
    """Add the options that say how a formula is read and compared."""
    parser.add_argument("--range", metavar="X=LOW:HIGH", action="append", default=[], help="keep a symbol in a range")
    parser.add_argument("--digits", metavar="N", default="30", help="digits that must agree (default: 30)")
    parser.add_argument("--where", metavar="A=X", action="append", default=[], help="define a name in the formula")
    parser.add_argument("--syntax", choices=SYNTAXES, default="auto")
    parser.add_argument("--rounded", action="store_true", help="each decimal is a true coefficient, rounded")


def add_verify_options(parser: argparse.ArgumentParser) -> None:
    """Add the quantity, the model and the options for a formula."""
    add_shared(parser, symbolic=True)
    parser.add_argument("--statistic", choices=STATISTICS, help="the part of ruin-time-summary that is claimed")
    add_terms(parser)


def add_check_options(parser: argparse.ArgumentParser) -> None:
    """Add the quantity, the model and the options for a table."""
    add_shared(parser, symbolic=False)
    parser.add_argument("--decimal", choices=(".", ","), metavar="MARK", help=". or , where 1,250 reads both ways")
    parser.add_argument("--column", metavar="NAME", help="the column of values, where there are several")
    parser.add_argument("--digits", type=int, metavar="N", help="a cell with more digits need agree only to this many")


def table_keywords(options: argparse.Namespace) -> dict[str, Any]:
    """Return all that `check_table` takes but the table."""
    quantity = quantity_named(options.quantity, symbolic=False)
    keywords: dict[str, Any] = {"model": model_from(options), "quantity": quantity.name}
    keywords["arguments"] = arguments_from(options, quantity) | choices_from(options, quantity)
    keywords |= {"decimal": options.decimal, "column": options.column, "digits": options.digits}
    return keywords | keywords_from(options, quantity, choices=False)


def terms_from(options: argparse.Namespace) -> Terms:
    """Return what the options of `add_terms` say."""
    return Terms(dict(map(_range, options.range)), options.digits, options.where, options.syntax, options.rounded)


def against_model(claimed: str, options: argparse.Namespace, terms: Terms) -> list[Verdict]:
    """Return the verdict on each side of a claim about the quantity and the model that the options name."""
    quantity, model = quantity_named(options.quantity, symbolic=True), model_from(options)
    check_name(options.method)
    if (quantity.shape is Shape.SUMMARY) != bool(options.statistic):
        raise ModelError("--statistic goes with ruin-time-summary, and ruin-time-summary needs it")
    texts, own = arguments_from(options, quantity), set(map(name_of, model.free_symbols))
    require(quantity, [a.name for a in quantity.arguments if a.shapes and a.default is None], texts)
    laws = {name: text for name, text in texts.items() if is_law(text)}
    given = {
        name: exact(text, name, infinite=True) if name in quantity.readers else exact_formula(text, name)
        for name, text in texts.items()
        if name not in laws
    }
    usual = {a.name: a.symbol for a in quantity.arguments if a.name not in laws}
    names = [name_of(symbol) for value in (usual | given).values() for symbol in value.free_symbols]
    claim = Claim(())
    with suppress(ModelError):  # it may need the names that the reference defines, and is read again with them
        claim = terms.read(claimed, usual_context([*own, *names]))
    arguments = usual | _from_claim(claim, quantity, texts, {*own, *names}) | given
    reference = _reference(model, quantity, arguments, keywords_from(options, quantity) | laws, options.statistic)
    numbers = {name: x for name, x in quantity.lettered(given).items() if x.is_number and x.is_finite}
    return verdicts(claimed, reference, replace(terms, values=numbers))


def _from_claim(claim: Claim, quantity: Quantity, given: Container[str], taken: set[str]) -> dict[str, sp.Expr]:
    """Return the arguments that a label sets, and the default of each that the claim does not name."""
    letters = {a.name: name_of(a.symbol) for a in quantity.arguments}
    places = [None if a.name in given else letters[a.name] for a in quantity.arguments if not a.shapes]
    found = arguments_in_label(claim, places, {*taken, *PLAIN})
    items = () if claim.label is None else claim.label.args or (claim.label,)
    names = claim.names - {name_of(s) for item in items for s in item.free_symbols}  # psi(u + ct) has no horizon
    names |= {name_of(item) for item in items if item.is_Symbol}
    names |= {"delta"} if "rho" in names else set()  # at delta = 0 that root is 0, and is not written
    defaults = {name: value for name, value in quantity.defaults.items() if letters[name] not in names}
    return defaults | {name: found[letter] for name, letter in letters.items() if letter in found}


def _range(text: str) -> tuple[str, tuple[str | None, str | None]]:
    name, _, ends = text.partition("=")
    if ends.count(":") != 1:
        raise ModelError(f"--range is written as theta=0:1, not {shorten(text)}")
    low, high = (end.strip() or None for end in ends.split(":"))
    return name.strip().lstrip("\\"), (low, high)


def _reference(
    model: RiskModel, quantity: Quantity, arguments: dict[str, Any], keywords: dict[str, Any], part: str | None
) -> Formula | ModelSide:
    """Return the model's closed form, which allows a proof. In place of a series or an integral, use its numbers."""
    formula = None
    is_asked = keywords["method"] != "auto" or not quantity.numbers
    if is_asked or arguments.get("t", sp.oo) == sp.oo or not model.methods(quantity.name, t=1):
        formula = _formula(model, quantity, arguments, keywords, part)
    elif "bessel" in model.symbolic.methods(quantity.name):
        formula = _formula(model, quantity, arguments, keywords | {"method": "bessel"}, None)
    if formula is not None and (is_asked or not is_costly(formula)):
        return formula
    side = ModelSide(model, quantity.name, arguments, part=part, **keywords)
    return side.loaded() if arguments.get("t", sp.oo) == sp.oo and arguments.get("delta", 0) == 0 else side


def _formula(
    model: RiskModel, quantity: Quantity, arguments: dict[str, Any], keywords: dict[str, Any], part: str | None
) -> Formula | None:
    """Return the quantity's formula, or None if only numbers are to be had."""
    call = getattr(model.symbolic, quantity.name)
    accepted = inspect.signature(call).parameters
    try:
        result = call(**arguments, **{name: value for name, value in keywords.items() if name in accepted})
    except UnsupportedError:
        if not quantity.numbers:
            raise
        return None
    result = getattr(result, part) if part else result
    if not isinstance(result, Formula) or isinstance(result.expr, sp.Equality):
        raise UnsupportedError(f"{quantity} is not one expression, so a formula cannot be compared with it")
    return result
