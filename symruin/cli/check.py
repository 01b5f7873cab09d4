"""`symruin check`: a table of numbers against a model."""

import argparse

from symruin.checking import check_table
from symruin.checking.table import cell_record
from symruin.cli.options import add_shared, arguments_from, keywords_from, model_from
from symruin.cli.tables import json_text
from symruin.quantities import quantity_named

SUMMARY = "check each number in a table; -u and the like give an argument that the table leaves out"
EXAMPLES = """\
  symruin check table.csv survival-probability --claims 'exponential(rate=1)' --intensity 1 --premium-rate 1.1
  symruin check table.tex ruin-probability -u 10 --claims 'erlang(2, rate=2)' --intensity 1 --loading 0.1 --format json
"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the subcommand's options."""
    parser.add_argument("file", metavar="FILE", help="columns such as u,t,value or t,u=0,u=10")
    add_shared(parser, symbolic=False)
    parser.add_argument("--decimal", choices=(".", ","), metavar="MARK", help=". or , where 1,250 reads both ways")
    parser.add_argument("--format", choices=("table", "json"), default="table")


def run(options: argparse.Namespace) -> tuple[str, int]:
    """Return the report, and the status 1 if a cell does not agree."""
    quantity, model = quantity_named(options.quantity, symbolic=False), model_from(options)
    arguments, keywords = arguments_from(options, quantity), keywords_from(options, quantity)
    report = check_table(options.file, model, quantity.name, arguments=arguments, decimal=options.decimal, **keywords)
    if options.format == "table":
        return str(report), int(not report)
    rows = [arguments | cell_record(row) for row in report]
    text = json_text(model=repr(model), quantity=quantity.name, agrees=report.agrees, skipped=report.skipped, rows=rows)
    return text, int(not report)
