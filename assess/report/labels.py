"""Names that are short enough for a chart, and can still be told apart."""

import re
from collections import defaultdict
from collections.abc import Iterable
from itertools import takewhile

_WORDS = re.compile(r"[^\W_]+|.", re.DOTALL)


def short_labels(names: Iterable[str], longest: int) -> dict[str, str]:
    """By name. What all the long names start or end with goes first.

    Example:
        >>> [*short_labels(["Song_Mix3_Kick_48k_24bit", "Song_Mix3_Bass_48k_24bit"], 18).values()]
        ['…Kick…', '…Bass…']
    """
    labels = {name: name for name in names}
    labels |= _told_apart([name for name in labels if len(name) > longest], longest)
    seen: dict[str, int] = defaultdict(int)
    for name, label in labels.items():
        seen[label] += 1
        labels[name] = label if seen[label] == 1 else f"{label} ({seen[label]})"
    return labels


def _told_apart(names: list[str], longest: int) -> dict[str, str]:
    labels = {name: _cut(core, longest) for name, core in _cores(names).items()}
    alike = defaultdict(list)
    for name, label in labels.items():
        alike[label].append(name)
    for group in alike.values():
        if 1 < len(group) < len(names):
            labels |= _told_apart(group, longest)
    return labels


def _cores(names: list[str]) -> dict[str, str]:
    """Each without the words that all of them start and end with."""
    words = [_WORDS.findall(name) for name in names]
    fewest = min(map(len, words)) if len(names) > 1 else 1
    first = min(_shared(words), fewest - 1)
    backward = [each[::-1] for each in words]
    last = min(_shared(backward), fewest - first - 1)
    return {
        name: "…" * bool(first) + "".join(each[first : len(each) - last]) + "…" * bool(last)
        for name, each in zip(names, words, strict=True)
    }


def _shared(words: list[list[str]]) -> int:
    return len([*takewhile(lambda each: len(set(each)) == 1, zip(*words, strict=False))])


def _cut(name: str, longest: int) -> str:
    kept = longest - 1
    return name if len(name) <= longest else f"{name[: kept // 2]}…{name[-(kept - kept // 2) :]}"
