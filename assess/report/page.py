"""Fill a template that extends the base page."""

import re

from jinja2 import ChoiceLoader, Environment, PackageLoader, StrictUndefined
from markupsafe import Markup, escape

from assess.report.labels import short_labels
from assess.report.player_script import SCRIPT_HASH
from assess.report.text import clock, hertz, number
from remixer.io.text import with_foreign_bytes_read


def render_page(template: str, *, package: str, title: str, **context: object) -> str:
    """Render one self-contained HTML page, with everything in it escaped.

    The template starts with ``{% extends "base.html" %}`` and fills the blocks
    ``content`` and, if it likes, ``subtitle``, ``style`` and ``footer``. It may use the
    filters ``number``, ``clock``, ``hertz`` and ``name``, ``short_labels``, and the
    macros of ``parts.html``.

    Args:
        template: A file in the ``templates`` folder of ``package``.
        package: The importable package that holds that folder.
        title: The page's title and heading.
        context: The template's variables.
    """
    environment = Environment(
        loader=ChoiceLoader([PackageLoader(package), PackageLoader("assess.report")]),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(number=number, clock=clock, hertz=hertz, name=_name)
    environment.globals.update(short_labels=short_labels)
    page = environment.get_template(template).render(
        title=title, script_hash=SCRIPT_HASH, **context
    )
    return with_foreign_bytes_read(page)


def _name(cell: object) -> Markup:
    """For a table: a long name may be broken, and at its underscores first."""
    is_long = isinstance(cell, str) and not isinstance(cell, Markup) and re.search(r"\S{20}", cell)
    parts = re.split("(?<=_)", str(cell)) if is_long else [escape(cell)]
    span = Markup('<span class="name{}">{}</span>')
    return span.format(" long" * bool(is_long), Markup("<wbr>").join(parts))
