"""Fill a template that extends the base page."""

from jinja2 import ChoiceLoader, Environment, PackageLoader, StrictUndefined

from assess.report.player_script import SCRIPT_HASH
from assess.report.text import clock, hertz, number
from remixer.io.text import with_foreign_bytes_read


def render_page(template: str, *, package: str, title: str, **context: object) -> str:
    """Render one self-contained HTML page, with everything in it escaped.

    The template starts with ``{% extends "base.html" %}`` and fills the blocks
    ``content`` and, if it likes, ``subtitle``, ``style`` and ``footer``. It may use the
    filters ``number``, ``clock`` and ``hertz``, and the macros of ``parts.html``.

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
    environment.filters.update(number=number, clock=clock, hertz=hertz)
    page = environment.get_template(template).render(
        title=title, script_hash=SCRIPT_HASH, **context
    )
    return with_foreign_bytes_read(page)
