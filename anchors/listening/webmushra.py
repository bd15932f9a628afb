"""Export a test as a webMUSHRA configuration."""

import html
import json
import logging
import re
from collections.abc import Iterator
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np

from anchors.listening.sounds import Sounds
from anchors.listening.study import Page, Scale, Task, read_study
from anchors.trial_ids import Trial, trial_id
from remixer.core.audio import Audio
from remixer.core.blocks import pad_to
from remixer.core.errors import InputError
from remixer.io.atomic import StrPath, output_folder
from remixer.io.guard import guarded
from remixer.io.text import write_text
from remixer.io.writer import write_audio

logger = logging.getLogger(__name__)

_STRICT_SOUNDS = 12
_STRICT_DURATION_S = 12
_LIKERT_POINTS = 11
_NOT_YAML = re.compile("[#\x7f-\x9f\u2028\u2029]")  # Taken for a comment or a line's end.

Config = dict[str, Any]


@guarded()
def export_webmushra(folder: StrPath, output: StrPath) -> Path:
    """Write a test's configuration and sounds, laid out to be copied into webMUSHRA's root.

    Pages with a hidden reference become `mushra` pages. Those with no reference become
    `likert_multi_stimulus` pages of eleven points.

    Returns:
        The YAML file, `configs/<the test folder's name>.yaml` under `output`.

    Raises:
        InputError: The folder holds no valid test, or one that webMUSHRA has no page for.
    """
    folder = Path(folder)
    study = read_study(folder)
    pages = [page for task in study.tasks for page in task.training + task.pages]
    if any(p.reference and not any(map(p.is_hidden_reference, p.sounds)) for p in pages):
        raise InputError(folder, "webMUSHRA cannot rate against a reference without hiding it too")
    if not all(page.reference for page in pages):
        logger.warning("webMUSHRA has sliders only with a reference: other scales get 11 buttons")
    if any(task.use_the_scale for task in study.tasks):
        logger.warning("webMUSHRA will state the use-the-scale rule, but not enforce it")

    name = re.sub(r"[^a-z0-9]+", "-", folder.resolve().name.lower()).strip("-") or "test"
    exporter = _Exporter(
        Sounds(folder, study), output_folder(output), f"configs/resources/audio/{name}"
    )
    # What a listener types is posted unescaped too, and an ampersand would lose their answers.
    listener = {"type": "text", "label": "Your name or ID (letters and digits)", "name": "name"}
    config = {
        "testname": study.title,
        "testId": name,
        "bufferSize": 2048,
        "stopOnErrors": True,
        "showButtonPreviousPage": False,
        "remoteService": "service/write.php",
        "pages": [
            _screen("generic", "Welcome", study.instructions) | {"id": "welcome"},
            ["random", *map(exporter.task, study.tasks)],
            _screen("finish", "Thank you", "Your answers are saved when you send them.")
            # Without `showErrors`, a listener whose answers did not arrive is only thanked.
            | {"showResults": False, "showErrors": True, "writeResults": True}
            | {"questionnaire": [listener]},
        ],
    }
    path = Path(output, "configs", f"{name}.yaml")
    write_text(path, "".join(f"{line}\n" for line in _yaml(config)))
    return path


class _Exporter:
    def __init__(self, sounds: Sounds, root: Path, audio_folder: str) -> None:
        self._sounds, self._root, self._audio_folder = sounds, root, audio_folder
        self._written: dict[tuple[str, int], str] = {}
        self._numbers = count(1)

    def task(self, task: Task) -> list[Any]:
        intro = _screen("generic", task.title, task.instructions)
        pages: list[Any] = [intro | {"id": f"intro-{next(self._numbers)}"}]
        for page in task.training:
            pages += [self._page(f"{task.title}: training", page, s, 0) for s in task.scales]
        for _ in range(task.repeats):
            rated = [
                self._page(task.title, page, scale, next(self._numbers))
                for page in task.pages
                for scale in task.scales
            ]
            pages.append(["random", *rated])
        return pages

    def _page(self, title: str, page: Page, scale: Scale, number: int) -> Config:
        longest = max(map(self._sounds.read, page.files), key=lambda audio: len(audio.samples))
        length = len(longest.samples)
        hidden = next(filter(page.is_hidden_reference, page.sounds), "")  # webMUSHRA adds it.
        trial = Trial(scale.name, page.song, page.offset_db, number, hidden)
        common = {
            "id": trial_id(trial),
            "stimuli": {
                trial.sound_id(condition): self._file(file, length)
                for condition, file in page.sounds.items()
                if condition != hidden
            },
        }
        if page.reference is None:
            rating = {"mustRate": True, "response": _likert_points(scale)}
            return _screen("likert_multi_stimulus", title, scale.question) | common | rating
        ends = f"0 means “{scale.labels[0]}”, and 100 “{scale.labels[-1]}”."
        return {
            **_screen("mushra", title, f"{scale.question}\n\n{ends}"),
            **common,
            "reference": self._file(page.reference, length),
            "createAnchor35": False,
            "createAnchor70": False,
            "randomize": True,
            "showWaveform": True,
            "enableLooping": True,
            "showConditionNames": False,
            "strict": len(page.sounds) <= _STRICT_SOUNDS
            and longest.duration_s <= _STRICT_DURATION_S,
        }

    def _file(self, name: str, length: int) -> str:
        if (name, length) not in self._written:
            path = f"{self._audio_folder}/{len(self._written) + 1:04}.wav"
            audio = self._sounds.read(name)
            # webMUSHRA's output is discrete, so it would play one channel in the left ear alone.
            samples = np.tile(audio.samples, 2) if audio.channels == 1 else audio.samples
            padded = Audio(pad_to(samples, length), audio.rate_hz)
            write_audio(self._root / path, padded, subtype="PCM_24")
            self._written[name, length] = path
        return self._written[name, length]


def _screen(kind: str, title: str, text: str) -> Config:
    content = "".join(f"<p>{html.escape(part, quote=False)}</p>" for part in text.split("\n\n"))
    return {"type": kind, "name": html.escape(title, quote=False), "content": content}


def _likert_points(scale: Scale) -> list[Config]:
    values = np.linspace(scale.minimum, scale.maximum, _LIKERT_POINTS).round(6)
    labels = [f"{value:g}" for value in values]
    labels[0], labels[-1] = (html.escape(scale.labels[end]) for end in (0, -1))
    return [{"value": float(v), "label": label} for v, label in zip(values, labels, strict=True)]


def _yaml(value: Config | list[Any], indent: str = "") -> Iterator[str]:
    """Block style with quoted strings: the plain subset that webMUSHRA's old parser reads."""
    if isinstance(value, dict):
        entries = [(f"{json.dumps(key, ensure_ascii=False)}:", item) for key, item in value.items()]
    else:
        entries = [("-", item) for item in value]
    for lead, item in entries:
        if isinstance(item, dict | list):
            yield indent + lead
            yield from _yaml(item, indent + "  ")
        else:
            text = json.dumps(item, ensure_ascii=False)
            yield f"{indent}{lead} " + _NOT_YAML.sub(lambda c: f"\\u{ord(c[0]):04x}", text)
