"""Longitudes and latitudes written with hemispheres, minutes and seconds."""

import re

from krigeflow.survey.text.spellings import MINUS

_PART = r"\d+(?:\.\d+)?"
_ANGLE = re.compile(
    rf"(?P<before>[NSEWO])?\s*(?P<sign>[-+])?(?P<degrees>{_PART})"
    rf"(?:\s*[°º˚d:\s]\s*(?:(?P<minutes>{_PART})(?:\s*['′’m:\s]\s*(?:(?P<seconds>{_PART})\s*(?:''|[\"″”])?)?)?)?)?"  # noqa: RUF001
    r"\s*(?P<after>[NSEWO])?"
)
# A GPS receiver runs the degrees and the minutes together: 5224.46N, 00220.67W.
_NMEA = re.compile(r"^(\d{2,3})(\d\d\.\d+ ?[NSEW])$")


def read_angle(cell: str) -> tuple[float, str] | None:
    """Signed degrees and the hemisphere's letter, if any, from a cell such as ``52°05'30"N``. O signs nothing."""
    plain = " ".join(re.sub(MINUS, "-", cell).replace(",", ".").split())
    found = _ANGLE.fullmatch(_NMEA.sub(r"\1 \2", plain))
    if not found or (found["before"] and found["after"]):
        return None
    degrees, minutes, seconds = (float(found[part] or 0) for part in ("degrees", "minutes", "seconds"))
    letter = found["before"] or found["after"] or ""
    if degrees > 360 or minutes >= 60 or seconds > 60 or (found["sign"] == "-" and letter in ("N", "E")):
        return None
    if (found["minutes"] and degrees % 1) or (found["seconds"] and minutes % 1):
        return None
    sign = -1 if found["sign"] == "-" or letter in ("S", "W") else 1
    return sign * (degrees + minutes / 60 + seconds / 3600), letter
