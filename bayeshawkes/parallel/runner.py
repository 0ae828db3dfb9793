"""Run a round of tasks, and show its progress."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from ..progress import Progress
from .workers import Key, Task, run_tasks


@dataclass(frozen=True)
class Runner:
    """By default it runs the tasks in this process, and shows nothing."""

    jobs: int = 1
    progress: Progress = field(default_factory=lambda: Progress(False))

    def __call__(self, label: str, tasks: Mapping[Key, Task]) -> dict[Key, Any]:
        """Return each task's result or its exception, in the order of the tasks."""
        outcomes = {}
        self.progress.extend(label, len(tasks))
        for key, outcome in run_tasks(tasks, self.jobs) if tasks else ():
            outcomes[key] = outcome
            self.progress.advance()
        return {key: outcomes[key] for key in tasks}


def reason(error: Exception) -> str:
    """Say in one short line why a task failed."""
    return " ".join(str(error).split())[:300] or type(error).__name__
