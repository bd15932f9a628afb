"""How this copy was installed, and so which command adds an extra to it.

A command names the source of this copy, never `remix` alone, which on a package index may be
another project. It reads the same in POSIX shells, cmd.exe and PowerShell.
"""

import json
import os
import re
import shlex
import sys
import tomllib
from contextlib import suppress
from importlib import metadata, util
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit
from urllib.request import url2pathname

_NAME = "remix"


def install_hint(extra: str) -> str:
    """What to tell a user who lacks an extra. The command runs from `run ` to the end."""
    source, is_editable = _source()
    installer, extras = _installer(Path(sys.prefix))
    wanted = f"[{','.join(dict.fromkeys([*extras, extra]))}]"
    is_url = source is not None and "://" in source
    requirement = f"{_NAME}{wanted} @ {source}" if is_url else (source or ".") + wanted
    program, *arguments = [*installer, *["--editable"] * is_editable, requirement]
    command = " ".join([_as_program(program), *map(_quoted, arguments)])
    return f"run {command}" if source else f"in {_NAME}'s source folder, run {command}"


def _source() -> tuple[str | None, bool]:
    """The folder, wheel or address that was installed, if it is still there, and if it is editable.

    Installers record it in `direct_url.json` (PEP 610).
    """
    try:
        record = json.loads(metadata.distribution(_NAME).read_text("direct_url.json") or "")
        url = record["url"]
        if vcs := record.get("vcs_info"):
            return f"{vcs['vcs']}+{url}@{vcs['commit_id']}", False
    except (metadata.PackageNotFoundError, ValueError, LookupError):
        return None, False
    if not url.startswith("file:"):
        return url, False
    path = url2pathname(urlsplit(url).path)
    is_editable = record.get("dir_info", {}).get("editable", False)
    return path if Path(path).exists() else None, is_editable


def _installer(environment: Path) -> tuple[list[str], list[str]]:
    """The start of the command, and the extras that it would drop unless they are named again."""
    with suppress(OSError, ValueError, LookupError):
        receipt = tomllib.loads((environment / "uv-receipt.toml").read_text("utf-8"))
        ours, *others = receipt["tool"]["requirements"]
        python = f"{sys.version_info.major}.{sys.version_info.minor}"
        plug_ins = [word for other in others for word in ("--with", _from_receipt(other))]
        return ["uv", "tool", "install", "--python", python, *plug_ins], ours.get("extras", [])
    with suppress(OSError, ValueError, LookupError):
        record = json.loads((environment / "pipx_metadata.json").read_text("utf-8"))
        named = re.search(r"\[([\w, -]+)\]( ?@.*)?$", record["main_package"]["package_or_url"])
        return ["pipx", "install", "--force"], re.findall(r"[\w-]+", named[1]) if named else []
    if util.find_spec("pip") is None:  # uv leaves it out of the environments that it makes.
        return ["uv", "pip", "install", "--python", sys.executable], []
    # A bare `pip` is another Python's, unless this environment has been activated.
    return [sys.executable, "-m", "pip", "install"], []


def _from_receipt(requirement: dict[str, Any]) -> str:
    if repository := requirement.get("git"):
        return "git+" + re.sub(r"(\?[^#]*)?#|\?\w+=", "@", repository)
    places = (requirement.get(key) for key in ("directory", "editable", "path", "url"))
    return str(next(filter(None, places), requirement["name"] + requirement.get("specifier", "")))


def _quoted(word: str) -> str:
    """Double quotes, which every shell takes; cmd.exe would pass single ones on."""
    if re.fullmatch(r"[\w./:-]+", word):
        return word
    return shlex.quote(word) if os.name != "nt" and re.search(r'[$`"!\\]', word) else f'"{word}"'


def _as_program(path: str) -> str:
    """PowerShell takes a line that starts with a quote for text, so quotes go inside the path."""
    if os.name != "nt":
        return _quoted(path)
    return "\\".join(part and _quoted(part) for part in path.split("\\"))
