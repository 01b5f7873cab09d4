"""`symruin proofread`: the marked displays and tables of a LaTeX manuscript."""

import argparse

from symruin.checking import proofread
from symruin.cli.output import EXIT_STATUS, json_text

SUMMARY = "check the displays and tables that comments mark in a LaTeX manuscript"
EXAMPLES = """\
  symruin proofread paper.tex

marks, in the manuscript:
  % symruin model: --claims "exponential(rate=mu)" --intensity lambda --premium-rate c
  % symruin: ruin-probability       before a display or a tabular, with the options of verify or check
  % symruin: identity               before a chain a = b = c that needs no model
"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the subcommand's options."""
    parser.add_argument("file", metavar="FILE", help="the main .tex file")
    parser.add_argument("--format", choices=("table", "json"), default="table")


def run(options: argparse.Namespace) -> tuple[str, int]:
    """Return the findings, and the status 1 if one is refuted, or else 3 if one is undecided."""
    report = proofread(options.file)
    findings = [finding.record() for finding in report.findings]
    return json_text(findings=findings) if options.format == "json" else str(report), EXIT_STATUS[report.status]
