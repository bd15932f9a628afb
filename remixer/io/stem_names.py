"""What the name of a stem's file says about its content."""

import os
import re
import unicodedata
from collections.abc import Sequence

STEMS = ("vocals", "drums", "bass", "other")
TWO_STEMS = ("vocals", "accompaniment")

_SYNONYMS = {
    "vocals": "vocals vocal vox voc voice voices acapella acappella",
    "drums": "drums drum",
    "bass": "bass",
    "other": "other others",
    "accompaniment": "accompaniment instrumental instrumentals instruments instrum instr inst "
    "backing music karaoke novocals novocal novox novoice backingtrack offvocal playback "
    "me mne mande musicandeffects",
    "mixture": "mixture mix mixdown master fullmix stereomix stereoout linearmixture printmaster",
}
_STANDARD = {word: name for name, words in _SYNONYMS.items() for word in words.split()}
_WITHOUT = {
    "accompaniment": r"\b(no|without|minus|off) ?(vocal|vox|voice|dialog)|\binstrumental"
    r"|\baccompaniment|\b(m e|mn e|mne|instrum)$",
    "other": r"\b(no|without|minus) ?(drum|bass|other)",
}
_DIALOGUE = "dialogue|dialog|dial|dia|dx|speech|narration|narrator|commentary|vo|voiceover|adr"
# The first match wins: a bass drum is a drum, a synth bass a bass, a guitar's room a guitar.
_FAMILIES = (
    (
        "vocals",
        "[a-z]*(vocal|vox)[a-z]*|voc|voice|bv|bgv|lv|choir|harmony|harmonies|singer|adlib|lib|rap"
        f"|a?capp?ella|{_DIALOGUE}",
    ),
    (
        "drums",
        "[a-z]*drum[a-z]*|kit|kick|kik|bd|snare|snr|sd|tom|hat|hihat|hh|overhead|cymbal|ride|crash"
        "|perc[a-z]*|clap|shaker|tamb|tambourine|conga|bongo|cowbell|cajon",
    ),
    ("bass", "bass(?!oon)[a-z]*|sub|808"),
    ("guitars", "guitar|[ae]?gtr|gt|guit|banjo|mandolin|ukulele"),
    ("keys", "key|keyboard|piano|pno|organ|hammond|rhodes|wurli|wurlitzer|clav|synth|pad"),
    ("strings", "string|violin|viola|cello|fiddle"),
    ("horns", "horn|brass|sax|saxophone|trumpet|trombone|tuba|flute|clarinet|oboe|bassoon"),
    ("drums", "oh|room|beat"),
)
_LABEL = re.compile(r"(.*?)(?:[(\[]([^)\]]*)[)\]]|[_-] ?((?:no_)?[^\W_]+)$)")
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
        >>> [stem_group(name) for name in ("07_LeadVox", "Bass Drum", "BassDI", "Gtr1", "OH L")]
        ['vocals', 'drums', 'bass', 'other', 'drums']
    """
    if name := standard_name(file_stem):
        return name
    text = " ".join(_words(file_stem))
    without = (group for group, words in _WITHOUT.items() if re.search(words, text))
    group = next(without, None) or instrument_family(file_stem)
    return group if group in (*STEMS, *TWO_STEMS) else "other"


def instrument_family(track: str) -> str | None:
    """Name a track's family of instruments from the words in its name.

    Example:
        >>> [instrument_family(name) for name in ("12_LeadVox", "Bass Drum", "08_Gtr", "Atom")]
        ['vocals', 'drums', 'guitars', None]
    """
    words = name_words(track)
    for family, pattern in _FAMILIES:
        if any(re.fullmatch(f"({pattern})s?", word) for word in words):
            return family
    return None


def name_words(track: str) -> list[str]:
    """Split a name into words and numbers, in lower case, also where a capital starts one."""
    plain = unicodedata.normalize("NFKC", track)
    words = re.findall(r"[A-Z]+s?(?![a-z])|[A-Z]?[a-z]+|[0-9]+|[^\W_A-Za-z0-9]+", plain)
    return [word.lower() for word in words]


def song_titles(file_stems: Sequence[str]) -> list[str]:
    """The titles that each have several stems, in names like `Title_(Vocals)` or `Title_drums`."""
    stems: dict[str, set[str]] = {}
    for name in file_stems:
        for label in _LABEL.finditer(name):
            if stem := _STANDARD.get("".join(_words(label[2] or label[3] or ""))):
                title = name[: label.end(1)].strip(" _-")
                stems.setdefault(title, set()).add(stem)
    return [title for title, found in stems.items() if len(found) > 1 and "vocals" in found]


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
    if spoken := [word for word in present if re.fullmatch(_DIALOGUE, word)]:
        groups = dict.fromkeys(spoken, "vocals") | {"music": "other"}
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
