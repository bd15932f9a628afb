"""The order in which one listener meets a test's tasks, pages and sounds."""

import hashlib
import json
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

from anchors.listening.study import Page, Study, Task


@dataclass(frozen=True)
class Step:
    """One screen. `conditions` is the order of the page's sounds, which stays on the server."""

    kind: Literal["intro", "training", "page"]
    task: Task
    part: int
    page: Page | None = None
    conditions: tuple[str, ...] = ()
    repeat: int = 1

    @property
    def files(self) -> list[str]:
        """What the browser plays, slot by slot: the reference, if any, then the sounds."""
        if self.page is None:
            return list(self.task.examples.values())
        reference = [self.page.reference] if self.page.reference else []
        return reference + [self.page.sounds[condition] for condition in self.conditions]


def plan_steps(study: Study, number: int, secret: str) -> list[Step]:
    """Lay out the test for the listener who joined as `number`, counted from 1.

    Tasks take turns at coming first. Pages are shuffled afresh for each repeat, and sounds for
    each page, by `secret`.
    """
    steps = []
    for part in range(1, len(study.tasks) + 1):
        task_index = (number + part - 2) % len(study.tasks)
        task = study.tasks[task_index]
        steps.append(Step("intro", task, part))
        rounds = [task.training] + [task.pages] * task.repeats
        previous = None
        for repeat, pages in enumerate(rounds):
            key = f"{secret}/{task_index}/{repeat}"
            order = [pages[int(i)] for i in _shuffled(map(str, range(len(pages))), key)]
            if repeat > 1 and order[0] == previous:
                order.append(order.pop(0))  # The same page twice running would test only memory.
            for position, page in enumerate(order):
                conditions = _shuffled(page.sounds, f"{key}/{position}")
                kind: Literal["page", "training"] = "page" if repeat else "training"
                steps.append(Step(kind, task, part, page, conditions, repeat))
                previous = page
    return steps


def _shuffled(names: Iterable[str], key: str) -> tuple[str, ...]:
    # Sorting by hash gives the same order in every release of Python, unlike a seeded generator.
    return tuple(
        sorted(names, key=lambda name: hashlib.sha256(f"{key}/{name!a}".encode()).digest())
    )


def fingerprint(study: Study) -> str:
    """A digest of all that answers depend on. Wording is left out, so it may be edited."""
    layout = [
        [
            task.repeats,
            [[scale.name, scale.minimum, scale.maximum] for scale in task.scales],
            len(task.training),
            [[page.song, page.offset_db, page.reference, page.sounds] for page in task.pages],
        ]
        for task in study.tasks
    ]
    return hashlib.sha256(json.dumps(layout, sort_keys=True).encode()).hexdigest()
