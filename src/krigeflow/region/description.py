"""The region file."""

import os
import re
from datetime import datetime
from pathlib import Path
from typing import Annotated, Any, Literal, Self
from zoneinfo import available_timezones

from cronsim import CronSim, CronSimError
from pydantic import Field, field_validator, model_validator

from krigeflow.errors import InputError
from krigeflow.raster.settings import LATEST, PREVIOUS
from krigeflow.region.source_settings import SourceSettings
from krigeflow.settings.execution import Resources
from krigeflow.settings.files import anchored, located, read_mapping
from krigeflow.settings.retired import upgraded_settings
from krigeflow.settings.run import Settings, resolve
from krigeflow.settings_group import SettingsGroup, overlay
from krigeflow.survey.files.remote import is_remote
from krigeflow.survey.files.sources import within
from krigeflow.survey.rows.dates import DAY

Positive = Annotated[float, Field(gt=0)]

SOURCES = "sources/"
"""Before the name of a delivery that a source made."""

_NAME = re.compile(r"[A-Za-z0-9][\w-]{0,49}", re.ASCII)
_WINDOW = re.compile(r"([1-9][0-9]*)([hdw])")
_BEYOND_PREFECT = re.compile(r"(?i)LW|\dL|#\S*,|,\S*#")  # valid cron elsewhere
_SECONDS = {"h": DAY / 24, "d": DAY, "w": 7 * DAY}


def seconds(duration: str | None) -> float | None:
    """Of a text such as `90d`; None for any other."""
    found = _WINDOW.fullmatch(duration or "")
    return int(found[1]) * _SECONDS[found[2]] if found else None


class Combining(SettingsGroup):
    combine: str | None = None
    """What the map shows: the newest date, from the whole `history`; the `latest` reading at each site; the mean of
    `all` readings; that of a window such as `90d`; or that of each calendar `year`. `map.statistic` replaces the
    mean. Null takes `history` if the files have dates, and else `latest`."""
    site_radius: Annotated[float, Field(ge=0)] = 0
    """With `latest`, a reading replaces older ones within this distance, in the units of the working CRS."""

    @field_validator("combine", mode="before")
    @classmethod
    def _known_rule(cls, given: Any) -> Any:
        if given not in (None, "history", "latest", "all", "year") and not _WINDOW.fullmatch(str(given)):
            raise ValueError(
                f"{given!r} is unknown; give history, latest, all, year, or a window such as 12h, 90d or 8w"
            )
        return given

    @property
    def window(self) -> float | None:
        """In seconds."""
        return seconds(self.combine)


class Region(Combining):
    name: str
    """Names the deployment and its events."""
    surveys: str | None = None
    """The folder or S3 prefix where surveys arrive."""
    sources: dict[str, SourceSettings] = Field(default_factory=dict)
    """URLs and queries that each run asks for readings, by names of your own."""
    out: str
    """The folder or S3 prefix for the maps."""
    ledger: str | None = None
    """The folder or S3 prefix that keeps what arrived; null takes the path of `out`, with `-ledger` after it."""
    publish: Literal["checked", "approved", "always"] = "checked"
    """Which runs become the current map: those that pass the gate, those that a person approves, or all."""
    page_url: str | None = None
    """Where people open the region's page, for the messages; null gives its path in `out`."""
    schedule: str | None = None
    """A cron line, for runs beside those that arrivals start."""
    timezone: str = "UTC"
    """The schedule's time zone, such as `Europe/Amsterdam`."""
    settle_seconds: Positive = 5
    """A file counts as complete once it has not changed for this long."""
    expect_every: str | None = None
    """The region needs attention if its newest reading is older than this, such as `35d`."""
    max_rmse: Positive | None = None
    """A run is held if its validation RMSE is larger, in the survey's units."""
    max_nmse: Positive | None = None
    """A run is held if its validation NMSE is larger; at 1 the map is no better than the mean."""
    keep_runs: Annotated[int, Field(ge=1)] = 30
    """How many runs' folders are kept."""
    keep_cache_days: Annotated[float, Field(ge=1)] = 30
    """Cache entries that no run has used for this long are deleted."""
    resources: Resources = Resources(memory=4)
    """What the region's own container asks for."""
    settings: dict[str, Any] = Field(default_factory=dict)
    """What `--config` takes."""

    @model_validator(mode="before")
    @classmethod
    def _has_the_essentials(cls, given: Any) -> Any:
        needed = ("name", "out") if given.get("sources") else ("name", "surveys", "out")
        if absent := [key for key in needed if not given.get(key)]:
            raise ValueError(f"the region has no {absent[0]}; give it a name, surveys and out")
        return given

    @model_validator(mode="before")
    @classmethod
    def _upgraded(cls, stored: Any) -> Any:
        """A region's file and its deployment both pass here. Either may hold two reading settings as its own keys."""
        keys = dict(stored)
        moved = {f"reading.{key}": own for key in ("date", "date_format") if (own := keys.pop(key, None)) is not None}
        if isinstance(settings := keys.get("settings", {}), dict):
            keys["settings"] = upgraded_settings(overlay(overlay({}, settings), moved))
        return keys

    @field_validator("name")
    @classmethod
    def _plain_name(cls, given: str) -> str:
        if not _NAME.fullmatch(given):
            raise ValueError(f"{given!r} cannot name a deployment; use up to 50 letters, digits, - and _")
        return given

    @field_validator("sources")
    @classmethod
    def _plain_names(cls, given: dict[str, SourceSettings]) -> dict[str, SourceSettings]:
        if odd := [name for name in given if not _NAME.fullmatch(name)]:
            raise ValueError(f"{odd[0]!r} cannot name a source; use up to 50 letters, digits, - and _")
        return given

    @field_validator("schedule")
    @classmethod
    def _cron_line(cls, given: str | None) -> str | None:
        try:
            if given is not None:
                CronSim(given if len(given.split()) == 5 and not _BEYOND_PREFECT.search(given) else "", datetime.now())
        except CronSimError:
            raise ValueError(
                f"{given!r} is no cron line that Prefect takes; give five fields, such as '0 6 * * *'"
            ) from None
        return given

    @field_validator("expect_every", mode="before")
    @classmethod
    def _duration(cls, given: Any) -> Any:
        if given is not None and seconds(str(given)) is None:
            raise ValueError(f"{given!r} is no duration; give one such as 12h, 35d or 8w")
        return given

    @field_validator("timezone")
    @classmethod
    def _known_zone(cls, given: str) -> str:
        if given != "UTC" and given not in available_timezones():
            raise ValueError(f"{given!r} is unknown; give a zone such as Europe/Amsterdam")
        return given

    @model_validator(mode="after")
    def _folders_apart(self) -> Self:
        if self.surveys == self.out:
            raise ValueError("surveys and out are one folder, so maps would be read as surveys; give two")
        if self.ledger is None and re.fullmatch(r"\w+://[^/]*|/", self.out):
            raise ValueError(f"nothing can lie beside {self.out}; say where the ledger is to be kept, with `ledger`")
        if self.ledger_url == self.surveys or f"{self.ledger_url}/".startswith(f"{self.out}/"):
            raise ValueError("the ledger holds raw files, so it must be apart from out and surveys; give it its own")
        return self

    @property
    def ledger_url(self) -> str:
        return self.ledger or f"{self.out}-ledger"

    @property
    def side_files(self) -> list[str]:
        """The paths of all that a run reads beside the deliveries."""
        return list(dict.fromkeys(path for _, path in self.resolved().side_inputs))

    @property
    def folders(self) -> list[str]:
        """Of all that a sentence about the region may name. Pages and messages leave them out."""
        named = [self.surveys, self.out, self.ledger_url, *(os.path.dirname(path) for path in self.side_files)]  # noqa: PTH120
        return [folder for folder in named if folder]

    def path_of(self, delivery: str) -> str:
        return delivery if self.surveys is None or delivery.startswith(SOURCES) else within(self.surveys, delivery)

    def resolved(self) -> Settings:
        settings = resolve(self.settings)
        if self.combine == "year" and not settings.map.statistic:
            return resolve(self.settings, {"map": {"statistic": "mean"}})
        if self.combine != "history" or settings.map.statistic:
            return settings
        return settings.but(map=settings.map.but(at=settings.map.at or LATEST, since=settings.map.since or PREVIOUS))

    @property
    def rule(self) -> Combining:
        """A map of one date needs the earlier readings, which `latest` would leave out. So do those of the years."""
        rule = self.only(Combining)
        if self.combine == "year" or (self.combine in (None, "latest") and self.resolved().map.in_time):
            return rule.but(combine="history")
        return rule.but(combine="latest") if self.combine is None and self.site_radius else rule


def read_regions(paths: list[str]) -> list[Region]:
    regions = [_read_region(path) for path in paths]
    for key, attribute in {"name": "name", "out": "out", "ledger": "ledger_url"}.items():
        values = [getattr(region, attribute) for region in regions]
        for position, value in enumerate(values):
            if (first := values.index(value)) < position:
                raise InputError(f"{paths[first]} and {paths[position]} have the same {key}; give each its own.")
    return regions


def _read_region(path: str) -> Region:
    given, folder = read_mapping(path), Path(path).parent
    if isinstance(given.get("settings"), dict):
        given["settings"] = anchored(given["settings"], folder)
    try:
        for key in ("surveys", "out", "ledger"):
            if given.get(key) and isinstance(given[key], str):
                given[key] = _place(located(given[key], folder))
        for source in given["sources"].values() if isinstance(given.get("sources"), dict) else ():
            if isinstance(source, dict) and (file := re.fullmatch(r"sqlite:///([^$].*)", str(source.get("database")))):
                source["database"] = f"sqlite:///{located(file[1], folder)}"
        region = Region.parse({key: value for key, value in given.items() if value is not None})
        settings = region.resolved()
        for url in filter(None, (settings.store, *(path for _, path in settings.side_inputs))):
            is_remote(url)  # refuses one that holds a secret, before it reaches the server as a parameter
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return region


def _place(url: str) -> str:
    return url.rstrip("/") if is_remote(url) else os.path.normpath(url)
