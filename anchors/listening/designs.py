"""The designs of test: how a song's sounds are laid out as tasks and pages."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal

from anchors.conditions import ANCHOR, LOW_ANCHOR, MID_ANCHOR, REFERENCE
from anchors.listening.scales import NEED_A_REFERENCE, Attribute, parse_scale
from anchors.listening.study import MAX_REPEATS, Page, Task
from remixer.core.errors import UsageError

DesignName = Literal["remix", "multi", "absolute", "punch"]

WELCOME = (
    "You will hear short sounds and rate them. There are no wrong answers: we want to know what "
    "you hear.\n\nPlease use headphones or good loudspeakers, in a quiet room. Start with the "
    "volume low, set a comfortable level during the training, and then leave it there.\n\n"
    "Your name, ratings, comments and listening times are stored for the researcher."
)

_DEFAULT_SCALES = {
    "remix": ("quality", "balance"),
    "multi": ("clarity", "preference"),
    "absolute": ("clarity",),
    "punch": ("punch",),
}
_ABSOLUTE_REPEATS = 3
_PROCEDURES = {
    "remix": "Each page has a reference and several numbered sounds. Listen to them all, switching "
    "as often as you like, and rate each against the reference. One of them is the reference "
    "itself, and belongs at the top of the scale.",
    "multi": "Each page has several versions of one piece of music. Listen to them all, switching "
    "as often as you like, and rate each.",
    "absolute": "Each page has one sound. Rate it by itself, as if you had come across it on the "
    "radio. Some sounds may come more than once.",
    "punch": "Each page has a reference and one sound. Play both as often as you like, and rate "
    "the sound against the reference.",
}
_USE_THE_SCALE = "Use the whole scale: on every page, rate one sound near each end."
_EXAMPLES = {"quality": "Worse quality", "balance": "Different balance"}


@dataclass(frozen=True)
class SoundSet:
    """The files of one song at one offset.

    Attributes:
        sounds: By condition.
        reference: The condition among them that is the reference.
        anchors: By the name of the scale that each one anchors.
        brief: The sounds are bursts, to be played from their start.
    """

    song: str
    offset_db: float | None
    sounds: dict[str, str]
    reference: str | None = None
    anchors: dict[str, str] = field(default_factory=dict)
    brief: bool = False


@dataclass(frozen=True)
class Design:
    name: DesignName
    attributes: list[Attribute]
    repeats: int
    use_the_scale: bool

    @property
    def has_reference(self) -> bool:
        return self.name in ("remix", "punch")

    @property
    def side_by_side(self) -> bool:
        return self.name in ("remix", "multi")

    def tasks(self, sets: list[SoundSet], training: list[SoundSet]) -> list[Task]:
        """Sounds side by side get a task for each scale; a single sound gets all scales at once."""
        groups = [[one] for one in self.attributes] if self.side_by_side else [self.attributes]
        training = sorted(training, key=lambda sounds: abs(sounds.offset_db or 0))
        return [self._task(attributes, sets, training) for attributes in groups]

    def _task(
        self, attributes: list[Attribute], sets: list[SoundSet], training: list[SoundSet]
    ) -> Task:
        scale = attributes[0].scale.name
        # The largest offset has the widest range of faults to practise on. At the smallest, each
        # anchor differs from the reference in one way only, and so makes the best example.
        practice, lesson = self._pages(training[-1], scale), training[0]
        text = [*(attribute.explanation for attribute in attributes), _PROCEDURES[self.name]]
        text += [_USE_THE_SCALE] * self.use_the_scale
        examples = {}
        if self.name == "remix" and lesson.reference and lesson.anchors:
            examples["Reference"] = lesson.sounds[lesson.reference]
            examples |= {_EXAMPLES[name]: file for name, file in lesson.anchors.items()}
        return Task(
            title=", ".join(attribute.title for attribute in attributes).capitalize(),
            instructions="\n\n".join(filter(None, text)),
            scales=[attribute.scale for attribute in attributes],
            pages=[page for sounds in sets for page in self._pages(sounds, scale)],
            training=[practice[i] for i in sorted({0, len(practice) - 1})],
            examples=examples,
            repeats=self.repeats,
            use_the_scale=self.use_the_scale,
            restart=all(sounds.brief for sounds in sets),
        )

    def _pages(self, given: SoundSet, scale: str) -> list[Page]:
        sounds = dict(given.sounds)
        reference = sounds[given.reference] if self.has_reference and given.reference else None
        if self.name == "remix" and given.reference:
            sounds = {REFERENCE: sounds.pop(given.reference)} | sounds
            if scale in given.anchors:
                sounds[ANCHOR] = given.anchors[scale]
            if scale == "balance":  # Low-passing leaves the balance much as it is.
                sounds = {k: v for k, v in sounds.items() if k not in (LOW_ANCHOR, MID_ANCHOR)}
        groups = [sounds] if self.side_by_side else [dict([one]) for one in sounds.items()]
        return [Page(given.song, group, reference, given.offset_db) for group in groups]


def choose_design(
    name: DesignName, scales: Sequence[str], repeats: int | None, use_the_scale: bool
) -> Design:
    """Fill in a design's defaults. Raises `UsageError` if the options do not go together."""
    if name not in _DEFAULT_SCALES:
        raise UsageError(f"{name!r} is not a design: choose from {', '.join(_DEFAULT_SCALES)}")
    parsed = map(parse_scale, scales or _DEFAULT_SCALES[name])
    attributes = list({one.scale.name.casefold(): one for one in parsed}.values())
    if repeats is None:
        repeats = _ABSOLUTE_REPEATS if name == "absolute" else 1
    if not 1 <= repeats <= MAX_REPEATS:
        raise UsageError(f"repeats must be from 1 to {MAX_REPEATS}, not {repeats}")
    design = Design(name, attributes, repeats, use_the_scale)
    if use_the_scale and not design.side_by_side:
        raise UsageError(f"the {name} design has one sound a page, so no use-the-scale rule")
    for one in attributes:
        if one.explanation and one.scale.name in NEED_A_REFERENCE and not design.has_reference:
            raise UsageError(f"the {one.scale.name} scale needs a reference, which {name} lacks")
    return design
