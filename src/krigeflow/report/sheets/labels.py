"""Places for labels, so that none covers another or a site. `static/labels.js` does the same on a screen."""

from collections.abc import Iterator

import numpy as np

from krigeflow.arrays import Floats

_DIRECTIONS = np.array([(1, 1), (1, -1), (-1, 1), (-1, -1), (1, 0), (-1, 0), (0, 1), (0, -1)])
_DISTANCES = (3.5, 11, 20, 32, 46, 62)  # points
_ALONG = (0.5, 0.3, 0.7, 0.15, 0.85, 0.4, 0.6, 0.05, 0.95)  # shares of a line's length
_MARGIN = 0.8  # points


class Room:
    """A frame, and the boxes that are taken in it. All is in points."""

    def __init__(self, size: Floats) -> None:
        self._size, self._centres, self._halves = size, np.empty((0, 2)), np.empty((0, 2))

    def take(self, centres: Floats, size: Floats) -> None:
        centres = np.reshape(centres, (-1, 2))
        self._centres = np.vstack([self._centres, centres])
        self._halves = np.vstack([self._halves, np.broadcast_to(size / 2, centres.shape)])

    def first_free(self, centres: Iterator[Floats], size: Floats) -> Floats | None:
        """It is then taken."""
        for centre in centres:
            is_inside = (centre >= size / 2).all() and (centre <= self._size - size / 2).all()
            if is_inside and not (np.abs(self._centres - centre) < self._halves + size / 2 + _MARGIN).all(axis=1).any():
                self.take(centre, size)
                return centre
        return None


def around(point: Floats, size: Floats) -> Iterator[Floats]:
    """The nearest first."""
    for distance in _DISTANCES:
        reaches = distance + 1.5 * (np.abs(_DIRECTIONS).sum(axis=1, keepdims=True) == 1)
        yield from point + _DIRECTIONS * (size / 2 + reaches + _MARGIN)


def along(line: Floats, size: Floats) -> Iterator[Floats]:
    """None on a line that the label would hide."""
    lengths = np.append(0, np.hypot(*np.diff(line, axis=0).T).cumsum())
    if len(line) == 1:
        yield line[0]
    elif lengths[-1] > 4 * size[0]:
        yield from np.column_stack([np.interp(lengths[-1] * np.array(_ALONG), lengths, each) for each in line.T])
