"""A progress bar for terminals and notebooks. Anywhere else it is silent."""

from __future__ import annotations

import sys
from html import escape
from typing import Any

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, TextColumn, TimeElapsedColumn
from rich.progress import Progress as RichProgress


class Progress:
    """Counts finished tasks against a total that may grow."""

    def __init__(self, show: bool = True) -> None:
        self.done, self.total, self.label = 0, 0, ""
        self._bar: RichProgress | None = None
        self._cell: Any = None
        console = Console(stderr=True)
        if show and console.is_jupyter:
            # Rich's live display would need ipywidgets; a display handle needs nothing.
            self._cell = sys.modules["IPython"].display.display({}, raw=True, display_id=True)
        elif show and console.is_terminal:
            text = TextColumn("{task.description}", markup=False)
            columns = text, BarColumn(), MofNCompleteColumn(), TimeElapsedColumn()
            self._bar = RichProgress(*columns, console=console, transient=True)
            self._task = self._bar.add_task("", total=None)

    def __enter__(self) -> Progress:
        if self._bar:
            self._bar.start()
        return self

    def __exit__(self, *exception: object) -> None:
        if self._bar:
            self._bar.stop()
        if self._cell:
            self._cell.update({"text/plain": ""}, raw=True)

    def extend(self, label: str, count: int) -> None:
        self.label, self.total = label, self.total + count
        self._show()

    def advance(self) -> None:
        self.done += 1
        self._show()

    def _show(self) -> None:
        if self._bar:
            self._bar.update(
                self._task, description=self.label, completed=self.done, total=self.total
            )
        if self._cell:
            count = f"{self.done}/{self.total}"
            bar = f'<progress value="{self.done}" max="{self.total}"></progress>'
            html = f"{escape(self.label)} {bar} {count}"
            self._cell.update({"text/html": html, "text/plain": f"{self.label} {count}"}, raw=True)
