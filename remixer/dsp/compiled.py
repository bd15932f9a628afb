"""Compiling sample-by-sample loops. Import late: numba is slow to load."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba

Loop = TypeVar("Loop", bound=Callable[..., Any])


def compiled(**options: Any) -> Callable[[Loop], Loop]:
    """`numba.njit` without the GIL, cached on disk where that is possible.

    A cache only saves time, but numba fails without a writable folder or room for it.
    """

    def decorate(function: Loop) -> Loop:
        try:
            loop = numba.njit(cache=True, nogil=True, **options)(function)
        except RuntimeError:
            loop = numba.njit(nogil=True, **options)(function)
        if cache := getattr(loop, "_cache", None):
            save = cache.save_overload

            def save_if_possible(*arguments: object) -> None:
                with suppress(OSError):
                    save(*arguments)

            cache.save_overload = save_if_possible
        return cast(Loop, loop)

    return decorate
