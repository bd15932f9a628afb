"""Compiling sample-by-sample loops, when they first run: numba is slow to load."""

from collections.abc import Callable
from contextlib import suppress
from functools import cache, wraps
from typing import Any, TypeVar, cast

Loop = TypeVar("Loop", bound=Callable[..., Any])


def compiled(**options: Any) -> Callable[[Loop], Loop]:
    """`numba.njit` without the GIL, cached on disk where that is possible.

    A cache only saves time, but numba fails without a writable folder or room for it. One such
    loop cannot call another: give that `numba.extending.register_jitable`.
    """

    def decorate(function: Loop) -> Loop:
        is_cached = True

        @cache
        def loop(cached: bool) -> Any:
            import numba

            with suppress(RuntimeError):
                return numba.njit(cache=cached, nogil=True, **options)(function)
            return loop(False)

        @wraps(function)
        def run(*arguments: object) -> object:
            nonlocal is_cached
            try:
                return loop(is_cached)(*arguments)
            except OSError:  # Only the cache touches a file, and before the loop starts.
                is_cached = False
                return loop(is_cached)(*arguments)

        return cast(Loop, run)

    return decorate
