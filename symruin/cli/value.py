"""`symruin value`: numbers on a grid."""

import argparse
import importlib.util
import itertools
import sys
from typing import Any

import numpy as np

from symruin.arguments import is_law
from symruin.cli.output import FORMATS, Table, exact_text
from symruin.cli.workers import workers
from symruin.options import add_shared, arguments_from, choices_from, keywords_from, lists_from, model_from, require
from symruin.parsing.exact import checked_digits, exact_formula, whole
from symruin.quantities import quantity_named
from symruin.value import Value

SUMMARY = "print the values of a quantity"
EXAMPLES = """\
  symruin value ruin-probability --claims 'erlang(3, rate=3)' --intensity 1 --premium-rate 1.1 -u 10 -t 40 --digits 30
  symruin value ruin-probability --claims 'exponential(mean=2)' --intensity 3 --loading 0.1 -u 0,1,2 -t 1:3 --format csv
  symruin value ruin-time-summary --claims 'exponential(rate=1)' --waits 'erlang(2, rate=2)' --premium-rate 1.1 -u 10
  symruin value deficit-cdf --claims 'erlang(2, rate=2)' --intensity 1 --premium-rate 1.1 -u 10 -y 1:3 -t 10,inf
  symruin value gerber-shiu --claims 'erlang(2, rate=2)' --intensity 1 --loading 0.1 -u 2 --delta 0.05 --penalty 'x*y'
"""
_MOST_JOBS = 256


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the subcommand's options."""
    add_shared(parser, symbolic=False)
    parser.add_argument("--digits", metavar="N", default="15", help="significant digits (default: 15)")
    parser.add_argument("--proved", action="store_true", help="give a proved bound on each error, or fail")
    parser.add_argument("--jobs", metavar="N", default="1", help="processes to spread the grid over (default: 1)")
    parser.add_argument("--progress", action=argparse.BooleanOptionalAction, help="a bar (default: on a terminal)")
    parser.add_argument("--format", choices=FORMATS, default="table")


def run(options: argparse.Namespace) -> str:
    """Return the table."""
    quantity, model = quantity_named(options.quantity, symbolic=False), model_from(options)
    digits, keywords = checked_digits(options.digits), keywords_from(options, quantity)
    texts = {name: str(value) for name, value in quantity.defaults.items()} | arguments_from(options, quantity)
    require(quantity, quantity.names, texts)
    shared = {name: text if is_law(text) else exact_formula(text, name) for name, text in quantity.fixed(texts).items()}
    axes = lists_from({name: texts[name] for name in quantity.readers if name not in shared})
    grid = np.meshgrid(*(np.array(axis, dtype=object) for axis in axes.values()), indexing="ij", sparse=True)
    jobs, progress = whole(options.jobs, "--jobs", 1, _MOST_JOBS), options.progress
    if progress is None:
        progress = sys.stderr.isatty() and importlib.util.find_spec("tqdm") is not None
    with workers(jobs) as executor:
        keywords |= {"proved": options.proved, "executor": executor, "progress": progress}
        results = getattr(model, quantity.name)(*grid, **shared, digits=digits, **keywords)

    rows, fixed = [], {name: str(part) for name, part in (shared | choices_from(options, quantity)).items()}
    for cell, result in zip(itertools.product(*axes.values()), _by_cell(results), strict=True):
        labels = dict(zip(axes, map(exact_text, cell), strict=True)) | fixed
        if isinstance(result, Value):
            rows.append((labels, result))
        else:
            rows += [(labels | {quantity.shape.value: name}, part) for name, part in result if part is not None]
    return FORMATS[options.format](Table(repr(model), quantity.name, options.conditional, digits, rows))


def _by_cell(results: Any) -> list[Any]:
    """Return each cell's Value, or its (name, Value) pairs."""
    if isinstance(results, Value):
        return [results]
    if isinstance(results, np.ndarray):
        return [result if isinstance(result, Value) else result.items() for result in results.flat]
    names, arrays = zip(*results.items(), strict=True)
    return [list(zip(names, row, strict=True)) for row in zip(*(array.flat for array in arrays), strict=True)]
