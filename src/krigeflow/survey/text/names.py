"""What the name of a column says about it."""

import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache
from typing import Literal

from krigeflow.survey.table import SYMBOLS

Axis = Literal["x", "y", "lon", "lat"]

_QUALIFIER = (
    r"(?:coord(?:inate|enada|onnee)?s?|koord(?:inate)?|loc(?:ation)?|pos(?:ition)?|point|pt|utm|gps|map|grid|proj|site"
    r"|station|sample|well|collar|centroid|decimal|dec|dd|dms|deg(?:rees?)?|wgs|nad|etrs|gda|mga|osgb|bng|rd|lv|gk|itm"
    r"|measure|lambert|l93|epsg|zone|in|m|km|ft|feet|met(?:er|re)s?|\d+[ns]?)"
)
_AXES: dict[Axis, str] = {
    "lon": r"(?:long?|lng|longitude?|longitudine|lae?ngengrad|geo(?:gr[a-z]*)?lae?nge|долгота|经度|経度)"
    r"(?:[ew]|west|oeste|ouest|ovest)?|degreeseast|declongva",
    "lat": r"(?:lat|latitude?|latitudine|breitengrad|geo(?:gr[a-z]*)?breite|широта|纬度|緯度)"
    r"(?:[ns]|south|su[dlr]|nord|norte)?|degreesnorth|declatva",
    "x": r"x|east(?:ings?)?|rechts(?:wert)?|ostwert|este|(?:utm|mga|coord)e|e(?:utm|coord)",
    "y": r"y|north(?:ings?)?|hoch(?:wert)?|nordwert|norte|(?:utm|mga|coord)n|n(?:utm|coord)",
}
_PATTERNS = {axis: re.compile(f"{_QUALIFIER}*?(?:{words}){_QUALIFIER}*") for axis, words in _AXES.items()}
_BRACKETED = re.compile(r"(.+?)\s*[(\[]([^()\[\]]*)[)\]]")
_LABEL = re.compile(
    r"(.* )?(id|identifier|identification number|code|name|date|time|timestamp|datetime)|id .*"
    r"|unnamed( \d+)?|[fgou]id|objectid|row|index|year|comments?|notes?|remarks?"
    r"|(sample|site|station|point|well)(id| ?no| ?nr| number)?"
)


@lru_cache(maxsize=4096)
def key(name: str) -> str:
    """A name without case, accents or punctuation, for comparing."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKD", name).casefold())


def split_unit(name: str) -> tuple[str, str | None]:
    """``Zn (mg/kg)`` as ``Zn`` and ``mg/kg``."""
    found = _BRACKETED.fullmatch(name.strip())
    return (found[1], found[2].strip() or None) if found else (name.strip(), None)


def label_key(text: str) -> str:
    """What two spellings of a site or a variable have in common."""
    spaced = " ".join(unicodedata.normalize("NFC", text).split())
    return spaced if spaced in SYMBOLS else spaced.lower()


def same_name(given: str, name: str) -> bool:
    """Whether a name in the settings is a variable's. Settings for CO are not those of Co."""
    return label_key(given) == label_key(name) or given == name.lower()


def find_label(wanted: str, labels: Sequence[str]) -> list[int]:
    """The labels that `wanted` names. Case counts only if it parts two of them; `co` then names both Co and CO."""
    alike = [at for at, label in enumerate(labels) if label_key(label).lower() == label_key(wanted).lower()]
    return [at for at in alike if labels[at] == wanted.strip()] or alike


@lru_cache(maxsize=4096)
def words(name: str) -> str:
    """A name as plain words in lower case: ``ResultMeasure/UnitCode`` is ``result measure unit code``."""
    name = re.sub(r"< ?(?=[A-Za-z])", " below ", name)
    parted = re.sub(r"(?<=[a-z])(?=[A-Z]\w)|(?<=[A-Z])(?=[A-Z][a-z]{2})", " ", name)
    return " ".join(filter(None, map(key, re.split(r"[\W_]+", unicodedata.normalize("NFC", parted)))))


def is_path(name: str) -> bool:
    """Whether a name was flattened from nested records, as ``sample.samplingPoint.easting`` was."""
    return _plain_axis(name) is None and axis_of(name) is not None


@lru_cache(maxsize=4096)
def axis_of(name: str) -> Axis | None:
    last = words(split_unit(name)[0]).rpartition(" ")[2]
    return sure_axis(name) or (
        _plain_axis(last) if re.fullmatch("lat|long?|lng|(?:lat|long)itude?|(?:east|north)ing", last) else None
    )


def sure_axis(name: str) -> Axis | None:
    """None for a name that only ends in an axis, as ``TargetLatitude`` does: it may be that of another place."""
    last = re.split(r"[./:]", split_unit(name)[0])[-1]
    return _plain_axis(name) or (_plain_axis(last) if len(last) > 2 else None)  # R's merge writes zinc.x and zinc.y


def _plain_axis(name: str) -> Axis | None:
    bare, bracketed = split_unit(name)
    # Digits can be split among qualifiers in many ways, so each run of them is cut to one.
    parts = [re.sub(r"\d{3,}", "0", key(part))[:40] for part in (bare, bracketed or "")]
    axes = [next((axis for axis, pattern in _PATTERNS.items() if pattern.fullmatch(word)), None) for word in parts]
    return axes[1] if axes[0] and axes[1] in ("lon", "lat") else axes[0]


def names_a_position(row: list[str]) -> bool:
    axes = {axis_of(cell) for cell in row}
    return axes >= {"x", "y"} or axes >= {"lon", "lat"}


def is_label(name: str) -> bool:
    """Whether a column names or dates its rows, so that nobody would map it."""
    return bool(_LABEL.fullmatch(words(name))) or name.strip() in ("#", "No", "No.", "no", "Nr", "Nr.", "nr")


def find_name(wanted: str, names: list[str]) -> list[int]:
    """The columns that `wanted` names, by the strictest comparison that finds any."""
    for spelled, sought in (
        (names, wanted.strip()),
        ([name.casefold() for name in names], wanted.strip().casefold()),
        ([split_unit(name)[0].casefold() for name in names], wanted.strip().casefold()),
        ([key(name) for name in names], key(wanted)),
        ([re.split(r"[\s,]", name)[0].casefold() for name in names], wanted.strip().casefold()),
    ):
        if sought and (found := [index for index, name in enumerate(spelled) if name == sought]):
            return found
    return []
