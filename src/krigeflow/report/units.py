"""The units in which a page gives lengths and areas."""

_KILOMETRES_FROM = 2000  # metres
_AREA_UNITS = {"km²": 1e6, "ha": 1e4, "m²": 1.0}


def length_unit(metres: float, crs: str | None) -> tuple[str, float]:
    """The one that suits a length, and its size in metres. With no CRS, map units stand for metres."""
    return ("map units", 1.0) if crs is None else ("km", 1000.0) if metres >= _KILOMETRES_FROM else ("m", 1.0)


def area_unit(mapped: float, crs: str | None) -> tuple[str, float]:
    """The one that suits a map of this area, and its size."""
    if crs is None:
        return "square map units", 1.0
    return next((each for each in _AREA_UNITS.items() if mapped >= 10 * each[1]), ("m²", 1.0))
