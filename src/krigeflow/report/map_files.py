"""One variable's finished map, in the store or in a published run of any release."""

import io
import json
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

from krigeflow.analysis.compliance.limits import Limit, limits_of
from krigeflow.analysis.leading import lead_of
from krigeflow.analysis.site_table import SiteTable
from krigeflow.raster.grid import Grid
from krigeflow.raster.read_back import Raster
from krigeflow.raster.settings import MapSettings
from krigeflow.report.sites import read_sites
from krigeflow.store.artifacts import StoredFile
from krigeflow.store.files import Folder

_NO_SITES = b"site,x,y,readings,date,value,censored,sign,suspect\n"


@dataclass(frozen=True, eq=False)
class MapFiles:
    record: dict[str, Any]  # what its `run.json` holds
    folder: Folder
    names: dict[str, str]  # of its files in that folder, by their published names
    link: str  # from the page that shows it to its own folder; empty, or ending in a slash

    @classmethod
    def stored(cls, record: dict[str, Any], files: dict[str, StoredFile], link: str = "") -> Self:
        folder = files["prediction.tif"].store.folder
        return cls(record, folder, {name: file.name for name, file in files.items()}, link)

    @classmethod
    def published(cls, folder: Folder, path: str) -> Self:
        record = json.loads(folder.read(f"{path}/run.json"))
        return cls(record, folder, {name: f"{path}/{name}" for name in record["files"]}, f"{path}/")

    def raster(self, layer: str) -> Raster:
        return Raster(self.folder, self.names[f"{layer}.tif"])

    @property
    def variable(self) -> str:
        """With its depth, if it has one."""
        depth = self.record.get("depth")
        return str(self.record["survey"]["value"]) + ("" if depth is None else f" at {depth:g} m")

    @property
    def unit(self) -> str | None:
        return self.record["survey"]["unit"] or None

    @property
    def lead(self) -> str:
        return lead_of(self.record)

    @property
    def grid(self) -> Grid:
        return Grid(**self.record["grid"])

    @cached_property
    def limits(self) -> tuple[Limit, ...]:
        return limits_of(MapSettings.parse(self.record["settings"]["map"]))

    @cached_property
    def sites(self) -> SiteTable:
        """Those of `sites.csv`, which the first release did not write."""
        has_table = "sites.csv" in self.names
        return read_sites(io.BytesIO(self.folder.read(self.names["sites.csv"]) if has_table else _NO_SITES))

    @property
    def date(self) -> str | None:
        """The one that is mapped, or else that of the newest reading."""
        date: str | None = self.record.get("date") or (self.record["survey"].get("period") or [None])[-1]
        return date

    @property
    def limit_warnings(self) -> list[str]:
        """Those that name the sites past a limit, which a page gives elsewhere."""
        return list(self.record["warnings"][: sum(each["sites"] > 0 for each in self.record.get("limits", ()))])

    def sites_past(self, limit: Limit) -> int:
        """0 if the release that made the map did not count them."""
        counts = {Limit(each["side"], each["limit"]): each["sites"] for each in self.record.get("limits", ())}
        return int(counts.get(limit, 0))
