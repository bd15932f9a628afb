"""Compiling sample-by-sample loops. Import late: numba is slow to load."""

from collections.abc import Callable
from contextlib import suppress
from functools import wraps
from typing import Any, TypeVar, cast

import numba

Loop = TypeVar("Loop", bound=Callable[..., Any])


def compiled(**options: Any) -> Callable[[Loop], Loop]:
    """`numba.njit` without the GIL, cached on disk where that is possible.

    A cache only saves time, but numba fails without a writable folder or room for it. One such
    loop cannot call another: give that `numba.extending.register_jitable`.
    """

    def decorate(function: Loop) -> Loop:
        loop = uncached = numba.njit(nogil=True, **options)(function)
        with suppress(RuntimeError):
            loop = numba.njit(cache=True, nogil=True, **options)(function)

        @wraps(function)
        def run(*arguments: object) -> object:
            nonlocal loop
            try:
                return loop(*arguments)
            except OSError:  # Only the cache touches a file, and before the loop starts.
                loop = uncached
                return loop(*arguments)

        return cast(Loop, run)

    return decorate
