"""A table of intervals x series that is too large for memory, in a temporary file."""

import shutil
import tempfile
import weakref
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, Self

import numpy as np

from commonwatt.config.errors import InputError
from commonwatt.environment.arrays import Array

_STRETCH_CELLS = 4_000_000


class MappedLoads:
    """A table that is written in blocks of series and read in ranges of intervals."""

    def __init__(self, blocks: Iterable[Array], shape: tuple[int, int]) -> None:
        """Write the blocks to the file. Each has all the intervals of some series."""
        self.shape = shape
        size, folder = 8 * shape[0] * shape[1], tempfile.gettempdir()
        no_room = InputError(
            f"The loads need {size / 1e9:,.1f} GB, more than is free in {folder}",
            "Set TMPDIR to a larger disk, or use fewer members or a longer step.",
        )
        if size > shutil.disk_usage(folder).free:
            raise no_room
        self._file = tempfile.TemporaryFile()  # noqa: SIM115
        weakref.finalize(self, self._file.close)
        self._widths: list[int] = []
        self._stretch = 0, np.empty((0, shape[1]))

        def write(block: Array) -> None:
            try:
                self._file.write(np.ascontiguousarray(block).data)
                self._file.flush()
            except OSError:
                raise no_room from None
            self._widths.append(block.shape[1])

        # Each block is written while the next is made.
        with ThreadPoolExecutor(1) as writer:
            writing = writer.submit(lambda: None)
            for block in blocks:
                writing.result()
                writing = writer.submit(write, block)
            writing.result()

    def __getitem__(self, rows: slice) -> Array:
        start, stop, _ = rows.indices(self.shape[0])
        first, stretch = self._stretch
        if not first <= start <= stop <= first + len(stretch):
            ahead = min(start + _STRETCH_CELLS // self.shape[1], self.shape[0])
            first, stretch = self._stretch = start, self._read(start, max(stop, ahead))
        return stretch[start - first : stop - first]

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        return self  # nothing changes it

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle the numbers, because an open file cannot be pickled."""
        return MappedLoads, (self._blocks(), self.shape)

    def _read(self, start: int, stop: int) -> Array:
        stretch = np.empty((stop - start, self.shape[1]))
        parts = [block[start:stop] for block in self._blocks()]
        return np.concatenate(parts, axis=1, out=stretch)

    def _blocks(self) -> list[Array]:
        # The file is mapped again each time. Otherwise every page that was ever read
        # would count towards the memory of the process.
        cells = np.asarray(np.memmap(self._file, float, "r"))
        firsts = np.cumsum(self._widths[:-1], dtype=int) * self.shape[0]
        return [part.reshape(self.shape[0], -1) for part in np.split(cells, firsts)]
