"""Placing texts on a map so that none covers another. All lengths are in points, from the map's lower left."""

import numpy as np
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path
from numpy.typing import ArrayLike

from gwcube.kernels.arrays import Floats

Size = tuple[float, float]

_LINE = 1.2  # of the font's size
_SIDES = ((1, 0), (-1, 0), (0, 1), (0, -1), (1, 1), (-1, 1), (1, -1), (-1, -1))
NEAR, FAR = 5.5, 18  # between a well and its label; a far one needs a line to its well


def text_size(text: str, size: float, bold: bool = False) -> tuple[float, float]:
    """Measure a text's width and height in points."""
    font, lines = FontProperties(size=size, weight="bold" if bold else "normal"), text.split("\n")
    width = max(text_to_path.get_text_width_height_descent(line, font, False)[0] for line in lines)
    return width + 2, _LINE * size * len(lines) + 1


class Room:
    """The boxes on a map that are taken, each as left, bottom, right and top."""

    def __init__(self, width: float, height: float) -> None:
        self.width, self.height, self.boxes = width, height, np.empty((0, 4))

    def take(self, centers: ArrayLike, size: Size) -> None:
        """Take a box around each of some centers, whether it is free or not."""
        centers, half = np.reshape(centers, (-1, 2)), np.divide(size, 2)
        taken = np.hstack([centers - half, centers + half])
        self.boxes = np.vstack([self.boxes, taken])

    def claim(self, center: ArrayLike, size: Size) -> bool:
        """Take a box if it is free, and on the map."""
        (left, bottom), (right, top) = np.subtract(center, np.divide(size, 2)), np.add(center, np.divide(size, 2))
        if left < 0 or bottom < 0 or right > self.width or top > self.height:
            return False
        others = self.boxes.T
        if ((others[0] < right) & (others[2] > left) & (others[1] < top) & (others[3] > bottom)).any():
            return False
        self.take(center, size)
        return True

    def beside(self, place: Floats, size: Size) -> tuple[Floats, float] | None:
        """Claim a free box next to a place, and give its center and the gap between them."""
        for gap in (NEAR, FAR):
            for side in _SIDES:
                center = place + side * (gap + np.divide(size, 2))
                if self.claim(center, size):
                    return center, gap
        return None
