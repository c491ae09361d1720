"""Colours for things that have no order."""

from colorsys import hls_to_rgb

# Okabe and Ito's colours, which readers with any common colour blindness tell apart.
COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#F0E442", "#000000")


def distinct_colours(count: int) -> tuple[str, ...]:
    """Those but black, and then hues a golden angle apart in three lightnesses."""
    further = (hls_to_rgb(0.382 * n % 1, (0.28, 0.8, 0.55)[n % 3], 0.5) for n in range(count))
    return (*COLOURS[:-1], *("#" + bytes(round(255 * part) for part in each).hex() for each in further))[:count]
