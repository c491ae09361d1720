"""One variable's finished map, in the store or in a published run."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

from krigeflow.analysis.compliance.limits import Limit, limits_of
from krigeflow.analysis.site_table import SiteTable
from krigeflow.raster.grid import Grid
from krigeflow.raster.read_back import Raster
from krigeflow.raster.settings import MapSettings
from krigeflow.report.run_file import MapRecord
from krigeflow.report.stored_runs import open_maps_record, open_sites
from krigeflow.store.artifacts import StoredFile
from krigeflow.store.files import Folder


@dataclass(frozen=True, eq=False)
class MapFiles:
    record: MapRecord
    folder: Folder
    names: dict[str, str]  # of its files in that folder, by their published names
    link: str  # from the page that shows it to its own folder; empty, or ending in a slash

    @classmethod
    def stored(cls, record: MapRecord, files: dict[str, StoredFile], link: str = "") -> Self:
        folder = files["extrapolation.tif"].store.folder
        return cls(record, folder, {name: file.name for name, file in files.items()}, link)

    @classmethod
    def published(cls, folder: Folder, path: str) -> Self:
        if not isinstance(record := open_maps_record(folder, path), MapRecord):
            raise ValueError(f"{path} holds several maps")
        return cls(record, folder, {name: f"{path}/{name}" for name in record.files}, f"{path}/")

    def raster(self, layer: str) -> Raster:
        if layer in self.chances:
            return Raster(self.folder, self.names["chances.tif"], list(self.chances).index(layer) + 1)
        return Raster(self.folder, self.names[f"{layer}.tif"])

    @property
    def class_names(self) -> dict[int, str]:
        return {int(code): name for code, name in self.record.survey.classes.items()}

    @property
    def chances(self) -> dict[str, str]:
        """The classes' names, by those of their layers."""
        return {f"chance_{code}": name for code, name in self.class_names.items()}

    @property
    def variable(self) -> str:
        """With its depth, if it has one."""
        depth = self.record.depth
        return self.record.survey.value + ("" if depth is None else f" at {depth:g} m")

    @property
    def unit(self) -> str | None:
        return self.record.survey.unit or None

    @property
    def lead(self) -> str:
        return self.record.leads

    @property
    def grid(self) -> Grid:
        return self.record.grid

    @cached_property
    def settings(self) -> MapSettings:
        return MapSettings.parse(self.record.settings["map"])

    @cached_property
    def limits(self) -> tuple[Limit, ...]:
        return limits_of(self.settings)

    @cached_property
    def sites(self) -> SiteTable:
        return open_sites(self.folder, self.names.get("sites.csv"))

    @property
    def date(self) -> str | None:
        """The one that is mapped, or else that of the newest reading."""
        return self.record.date or (period[-1] if (period := self.record.survey.period) else None)

    @property
    def limit_warnings(self) -> list[str]:
        """Those that name the sites past a limit, which a page gives elsewhere."""
        return self.record.warnings[: sum(each.sites > 0 for each in self.record.limits)]

    @property
    def sites_past(self) -> dict[Limit, int]:
        return {each.of: each.sites for each in self.record.limits}
