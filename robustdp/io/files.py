"""`load` and `save`."""

from __future__ import annotations

from ..engine.problem import Problem
from .problem_file import problem_text, read_problem
from .text import FilePath, write_atomically


def load(path: FilePath) -> Problem:
    """Read a problem file."""
    return read_problem(path)


def save(problem: Problem, path: FilePath, *, force: bool = False) -> None:
    """Write a problem file, whole or not at all. An existing file needs `force=True`."""
    write_atomically(path, [problem_text(problem)], force)
