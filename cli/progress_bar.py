"""The progress bar that a terminal shows. Import late: rich is slow to load."""

import sys
from datetime import timedelta

from rich import progress
from rich.console import Console
from rich.text import Text


class TimeLeft(progress.ProgressColumn):
    """Goes by the pace of the whole stage, and counts down between reports.

    Rich's own column looks at the last 30 s, and a slow separator reports less often than that.
    """

    def render(self, task: progress.Task) -> Text:
        reported_at_s, done = task.fields.get("reported_at_s"), task.completed
        if not reported_at_s or not done:
            return Text("-:--:--", style="progress.remaining")
        left_s = max(reported_at_s / done - (task.elapsed or 0), 0)
        return Text(str(timedelta(seconds=round(left_s))), style="progress.remaining")


class Bar(progress.Progress):
    """One bar on standard error, which starts again with each stage and is erased at the end."""

    def __init__(self) -> None:
        super().__init__(
            progress.TextColumn("{task.description}", markup=False),
            progress.BarColumn(),
            progress.TaskProgressColumn(),
            TimeLeft(),
            console=Console(stderr=True, soft_wrap=True, highlight=False),
            transient=True,
            redirect_stdout=sys.stdout is not None and sys.stdout.isatty(),
        )
        self.add_task("", total=1, visible=False)

    def show(self, stage: str, fraction: float) -> None:
        (task,) = self.tasks
        if stage != task.description:
            self.reset(task.id, description=stage, visible=True, reported_at_s=None)
            self.update(task.id, completed=fraction)
        elif fraction != task.completed:
            self.update(task.id, completed=fraction, reported_at_s=task.elapsed)
