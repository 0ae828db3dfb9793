"""Show a job's progress in a terminal or a notebook. Anywhere else it is silent."""

from __future__ import annotations

import sys
import time
from collections import Counter
from collections.abc import Callable
from contextvars import ContextVar
from functools import wraps
from html import escape
from typing import Any, ParamSpec, TypeVar

from rich.console import Console
from rich.progress import BarColumn, TextColumn, TimeElapsedColumn
from rich.progress import Progress as RichProgress

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

#: The seconds that a job may take before it shows anything, and those between two updates.
_QUIET, _PAUSE = 1.5, 0.2
#: The job that the user started. Those within it show nothing of their own.
_outermost: ContextVar[Progress | None] = ContextVar("progress", default=None)


class Progress:
    """Counts finished tasks against a total that may grow, or else what `count_work` is told."""

    def __init__(self, show: bool = True, label: str = "") -> None:
        self.show, self.label = show, label
        self.done, self.total, self.work = 0, 0, Counter[str]()
        self._due = time.monotonic() + _QUIET
        self._bar: RichProgress | None = None
        self._cell: Any = None

    def __enter__(self) -> Progress:
        outermost = _outermost.get() or self
        self._token, self.show = _outermost.set(outermost), self.show and outermost is self
        return self

    def __exit__(self, *exception: object) -> None:
        _outermost.reset(self._token)
        if self._bar:
            self._bar.stop()
        if self._cell:
            self._cell.update({"text/plain": ""}, raw=True)

    def extend(self, label: str, count: int) -> None:
        """Begin a stage of so many more tasks. That is shown at once, since a task can be long."""
        self.label, self.total, self._due = label, self.total + count, 0
        self.update()

    def advance(self) -> None:
        """Count a task as finished."""
        self.done, self._due = self.done + 1, 0
        self.update()

    def update(self) -> None:
        """Show the present state, unless it is too soon."""
        if not self.show or time.monotonic() < self._due:
            return
        self._due = time.monotonic() + _PAUSE
        work = ", ".join(f"{count:,} {name}" for name, count in self.work.items())
        count = f"{self.done}/{self.total}" if self.total else work
        if not (self._bar or self._cell):
            self._open()
        if self._bar:
            state = {"completed": self.done, "total": self.total or None, "count": count}
            self._bar.update(self._bar.task_ids[0], description=self.label, **state)  # type: ignore[arg-type]
        if self._cell:
            state_of_bar = f' value="{self.done}" max="{self.total}"' if self.total else ""
            html = f"{escape(self.label)} <progress{state_of_bar}></progress> {count}"
            self._cell.update({"text/html": html, "text/plain": f"{self.label} {count}"}, raw=True)

    def _open(self) -> None:
        console = Console(stderr=True)
        if console.is_jupyter:
            # Rich's live display would need ipywidgets; a display handle needs nothing.
            self._cell = sys.modules["IPython"].display.display({}, raw=True, display_id=True)
        elif console.is_terminal:
            label, count = (
                TextColumn(x, markup=False) for x in ("{task.description}", "{task.fields[count]}")
            )
            columns = label, BarColumn(), count, TimeElapsedColumn()
            self._bar = RichProgress(*columns, console=console, transient=True)
            self._bar.add_task("", total=None, count="")
            self._bar.start()
        else:
            self.show = False


def count_work(count: int, name: str) -> None:
    """Tell the user's job of some work that is done, such as 200 "paths"."""
    if job := _outermost.get():
        job.work[name] += count
        job.update()


def shows_progress(
    label: str,
) -> Callable[[Callable[Arguments, Result]], Callable[Arguments, Result]]:
    """Make a function show what `count_work` is told within it, once it has run for a while."""

    def decorate(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
        @wraps(function)
        def shown(*arguments: Arguments.args, **options: Arguments.kwargs) -> Result:
            with Progress(label=label):
                return function(*arguments, **options)

        return shown

    return decorate
