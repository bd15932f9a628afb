"""What the name of a stem's file says about its content."""

import os
import re
import unicodedata
from collections.abc import Sequence

STEMS = ("vocals", "drums", "bass", "other")
TWO_STEMS = ("vocals", "accompaniment")

_SYNONYMS = {
    "vocals": "vocals vocal vox voice voices",
    "drums": "drums drum",
    "bass": "bass",
    "other": "other others",
    "accompaniment": "accompaniment instrumental instrumentals instruments inst backing music "
    "karaoke novocals novocal novox novoice backingtrack",
    "mixture": "mixture mix mixdown master fullmix stereomix stereoout linearmixture",
}
_STANDARD = {word: name for name, words in _SYNONYMS.items() for word in words.split()}
_INSTRUMENTS = {
    "accompaniment": r"\b(no|without|minus) ?(vocal|vox|voice)|\binstrumental|\baccompaniment",
    "other": r"\b(no|without|minus) ?(drum|bass|other)",
    "vocals": r"vocal|vox|\b(voc|voices?|bvs?|bgvs?|choir|singer|acapella|rap|ad ?libs?)\b",
    "drums": r"drum|\b(kick|snare|toms?|(hi ?)?hats?|cymbals?|overheads?|perc\w*|claps?)\b",
    "bass": r"\bbass(?!oon)",
}
_REMIX = re.compile(
    r"\.(vocals|drums|bass|other|accompaniment|loudness)([+-][\d.]+(dB|LUFS)|-mute)"
)


def standard_name(file_stem: str) -> str | None:
    """The standard stem that a whole file is, if its name says so; `mixture` for the song itself.

    Example:
        >>> [standard_name(name) for name in ("01 Vox", "song_(No Vocals)", "Kick", "Bass DI")]
        ['vocals', 'accompaniment', None, None]
    """
    if name := _STANDARD.get("".join(_words(file_stem))):
        return name
    # Separators append the stem to the song's name: "song_(Vocals)", "song - drums".
    for label in reversed(re.findall(r"[(\[]([^)\]]*)[)\]]|\s-\s(.*)$", file_stem)):
        if name := _STANDARD.get("".join(_words("".join(label)))):
            return name
    return None


def stem_group(file_stem: str) -> str:
    """Which of the faders moves a track.

    Example:
        >>> [stem_group(name) for name in ("07_LeadVox", "Bass Drum", "BassDI", "Gtr1")]
        ['vocals', 'drums', 'bass', 'other']
    """
    if name := standard_name(file_stem):
        return name
    text = " ".join(_words(file_stem))
    return next((group for group, words in _INSTRUMENTS.items() if re.search(words, text)), "other")


def standard_names(file_stems: Sequence[str]) -> list[str | None]:
    """`standard_name` for each file of one folder, where the names explain each other."""
    shorts, special = short_names(list(file_stems)), _groups_by_company(file_stems)
    return [
        None if stem in special else standard_name(short) or standard_name(stem)
        for short, stem in zip(shorts, file_stems, strict=True)
    ]


def stem_groups(file_stems: Sequence[str]) -> list[str]:
    """`stem_group` for each track of one mix, where the names explain each other.

    Example:
        >>> stem_groups(["lead", "backing", "accompaniment"]), stem_groups(["vox", "backing"])
        (['vocals', 'vocals', 'accompaniment'], ['vocals', 'accompaniment'])
        >>> stem_groups(["dialogue", "music", "effects"])
        ['vocals', 'other', 'other']
    """
    shorts, special = short_names(list(file_stems)), _groups_by_company(file_stems)
    pairs = zip(shorts, file_stems, strict=True)
    return [special.get(stem) or stem_group(short) for short, stem in pairs]


def short_names(names: list[str]) -> list[str]:
    """Names without the words that they all start with, which are the song's title."""
    title = re.match(r".*[\s_.-]", os.path.commonprefix(names)) if len(names) > 1 else None  # noqa: RUF071
    if not title or standard_name(title[0]):  # "Vocals L" and "Vocals R" have no title.
        return names
    return [name[title.end() :] for name in names]


def _groups_by_company(file_stems: Sequence[str]) -> dict[str, str]:
    """The groups of files whose names mean something else in a karaoke model's or a film's set."""
    words = [" ".join(_words(short)) for short in short_names(list(file_stems))]
    present = {word for word in words if standard_name(word) != "mixture"}
    groups = {}
    if "dialogue" in present:
        groups = {"dialogue": "vocals", "music": "other"}
    elif {"lead", "backing"} <= present and "vocals" not in map(standard_name, present):
        # With nothing else beside them, the backing is the band.
        groups = dict.fromkeys(["lead", "backing"] if len(present) > 2 else ["lead"], "vocals")
    pairs = zip(file_stems, words, strict=True)
    return {stem: groups[word] for stem, word in pairs if word in groups}


def is_remix(file_stem: str) -> bool:
    """Whether `remix` itself gave a file this name."""
    return bool(_REMIX.search(file_stem))


def _words(name: str) -> list[str]:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", unicodedata.normalize("NFKC", name))
    return re.findall(r"[^\W\d_]+", spaced.lower())
