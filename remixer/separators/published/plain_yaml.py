"""Reading a model's YAML as plain data of a bounded size."""

from pathlib import Path
from typing import Any

import yaml

from remixer.core.errors import InputError
from remixer.core.input_limits import MAX_YAML_BYTES
from remixer.io.text import read_text


class _Loader(yaml.SafeLoader):  # type: ignore[misc]
    """Plain data only, with MSST's tuples read as lists."""


_Loader.add_constructor("tag:yaml.org,2002:python/tuple", _Loader.construct_sequence)


def read_yaml(path: Path) -> Any:
    """Raises `InputError` if it names code, or is too large once its aliases are written out."""
    text = read_text(path, max_bytes=MAX_YAML_BYTES)
    try:
        loader = _Loader(text)
        if (root := loader.get_single_node()) is None:
            return None
        if _written_size(root, {}) > MAX_YAML_BYTES:
            limit = f"the limit of {MAX_YAML_BYTES / 10**6:g} MB"
            raise InputError(path, f"is larger than {limit} once its aliases are written out")
        return loader.construct_document(root)
    except (RecursionError, ValueError) as error:  # Endless nesting, or a date like 2024-13-01.
        raise InputError(path, f"is not plain YAML: {error}") from error
    except yaml.YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        place = f"line {mark.line + 1}: " if mark else ""
        problem = getattr(error, "problem", None) or getattr(error, "reason", "unreadable")
        if "python/" in problem:
            problem = "names Python code, which is never run"
        raise InputError(path, f"is not plain YAML: {place}{problem}") from error


def _written_size(node: Any, known: dict[int, int]) -> int:
    if isinstance(node, yaml.ScalarNode):
        return len(node.value) + 1
    if id(node) not in known:
        known[id(node)] = MAX_YAML_BYTES  # What a node counts for if it holds itself.
        is_mapping = isinstance(node, yaml.MappingNode)
        children = [each for pair in node.value for each in pair] if is_mapping else node.value
        known[id(node)] = 1 + sum(_written_size(child, known) for child in children)
    return known[id(node)]
