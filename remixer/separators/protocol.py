"""What a separator is."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Protocol, runtime_checkable

from remixer.core.audio import Samples


@runtime_checkable
class Separator(Protocol):
    """Blocks of a mix in, blocks of its stems out.

    It may also have `left_over`, the name of the stem that is whatever the others leave of the mix.
    That is `other` by default, or `accompaniment` beside vocals alone.
    """

    @property
    def name(self) -> str:
        """What it is called in messages and tables."""

    @property
    def stems(self) -> Sequence[str]:
        """The stems that it can give."""

    @property
    def licence(self) -> str:
        """The terms of its weights."""

    def separate(
        self, blocks: Iterable[Samples], rate_hz: int, stems: Sequence[str]
    ) -> Iterator[dict[str, Samples]]:
        """Estimate at least the stems named, which are among those it offers.

        The mix is mono or stereo. Stems come at its rate, with its channels and in all its
        length, in blocks of any size. They need not sum to the mix.
        """
