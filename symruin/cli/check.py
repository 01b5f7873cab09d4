"""`symruin check`: a table of numbers against a model."""

import argparse
from typing import Any

from symruin.checking import check_table
from symruin.checking.options import add_check_options, table_keywords
from symruin.checking.table_report import cell_record
from symruin.cli.output import json_text

SUMMARY = "check each number in a table; -u and the like give an argument that the table leaves out"
EXAMPLES = """\
  symruin check table.csv survival-probability --claims 'exponential(rate=1)' --intensity 1 --premium-rate 1.1
  symruin check table.tex ruin-probability -u 10 --claims 'erlang(2, rate=2)' --intensity 1 --loading 0.1 --format json
"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the subcommand's options."""
    parser.add_argument("file", metavar="FILE", help="text or .xlsx, with columns such as u,t,value or t,u=0,u=10")
    add_check_options(parser)
    parser.add_argument("--format", choices=("table", "json"), default="table")


def run(options: argparse.Namespace) -> tuple[str, int]:
    """Return the report, and the status 1 if a cell does not agree."""
    keywords = table_keywords(options)
    report = check_table(options.file, **keywords)
    if options.format == "table":
        return str(report), int(not report)
    rows = [keywords["arguments"] | cell_record(row) for row in report]
    notes: dict[str, Any] = {"skipped": report.skipped} | ({"hint": report.hint} if report.hint else {})
    text = json_text(model=repr(report.model), quantity=report.quantity, agrees=report.agrees, **notes, rows=rows)
    return text, int(not report)
