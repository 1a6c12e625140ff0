"""Solve a problem file, and print its thresholds and values."""

from __future__ import annotations

import argparse

from uncertainty_sets.oracles import METHODS

from ..io.files import load
from ..io.results import solution_csv, solution_json
from .output import add_output, check_output, emit, progress_bar


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help="a problem file (.toml)")
    parser.add_argument("--method", choices=METHODS, help="how Nature's problems are solved")
    parser.add_argument("--horizon", type=float, help="the number of periods, or inf")
    parser.add_argument("--discount", type=float, help="the weight of the next period")
    parser.add_argument("--optimistic", action="store_true", default=None, help="Nature helps")
    parser.add_argument("--tolerance", type=float, help="the error allowed in the long run")
    form = parser.add_mutually_exclusive_group()
    form.add_argument("--json", action="store_true", help="all values and thresholds as JSON")
    form.add_argument("--csv", action="store_true", help="a row for each period and state")
    add_output(parser)


def run(arguments: argparse.Namespace) -> int:
    check_output(arguments)
    names = ("method", "horizon", "discount", "optimistic", "tolerance")
    changes = {name: vars(arguments)[name] for name in names if vars(arguments)[name] is not None}
    problem = load(arguments.file)
    with progress_bar("steps") as progress:
        solution = problem.solve(progress=progress, **changes)
    if arguments.json:
        emit(arguments, solution_json(solution))
    else:
        emit(arguments, solution_csv(solution) if arguments.csv else [f"{solution}\n"])
    return 0
