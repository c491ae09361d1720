"""The stages that draw: contours, sheets, reports, index pages and QGIS styles.

Each imports its code when it runs, since matplotlib is slow to load and a cached run does not need it.
"""

import io
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import yaml

from krigeflow.analysis.check import Check
from krigeflow.analysis.comparison.compare import MethodScore
from krigeflow.arrays import Bools
from krigeflow.posterior.posterior import Posterior
from krigeflow.raster.area import MapArea
from krigeflow.raster.stack import StackAxis
from krigeflow.report.file_names import own_names
from krigeflow.report.map_files import MapFiles
from krigeflow.report.rows import all_notes
from krigeflow.report.run_file import ComparisonRecord, IndexRecord, MapRecord, RunRecord
from krigeflow.report.sites import read_sites
from krigeflow.settings.run import Settings
from krigeflow.store.artifacts import Store, StoredFile
from krigeflow.survey.record import Survey
from krigeflow.survey.side_inputs.site_plan import SitePlan

Files = dict[str, StoredFile]  # by name


@dataclass(frozen=True, eq=False)
class Drawn:
    """A map in the store, as one stage hands it to another."""

    record: MapRecord
    files: Files

    @property
    def opened(self) -> MapFiles:
        return MapFiles.stored(self.record, self.files)


def write_contours(store: Store, own: Drawn, heads: Drawn | None, site_plan: SitePlan | None) -> Files:
    from krigeflow.report.linework.geopackage import CONTOUR_FILE, contour_file

    return stored_files(store, {CONTOUR_FILE: contour_file(own.opened, heads.opened if heads else None, site_plan)})


def write_sheets(store: Store, own: Drawn, readings: Survey, suspect: Bools) -> Files:
    from krigeflow.report.sheets.of_a_map import map_sheets

    return stored_files(store, {name: each.png() for name, each in map_sheets(own.opened, readings, suspect).items()})


def write_styles(store: Store, own: Drawn) -> Files:
    from krigeflow.report.colours.styles import raster_styles

    return {name: StoredFile.of(store, text) for name, text in raster_styles(own.opened).items()}


def write_report(
    store: Store,
    fitted: Posterior,
    dated: Posterior,
    survey: Survey,
    readings: Survey,
    suspect: Bools,
    profiles: Survey | None,
    area: MapArea,
    stack: StackAxis | None,
    check: Check | None,
    covariates: tuple[str, ...],
    heads: Drawn | None,
    own: Drawn,
) -> StoredFile:
    """`dated` is the `fitted` model on the map's date and at its depth."""
    from krigeflow.report.pages.report import map_page

    facts: dict[str, Any] = {"notes": all_notes(survey, dated), "settings": changed_settings(own.record)}
    about = (fitted, dated, survey, readings, suspect, profiles, area, stack, check, covariates)
    page = map_page(own.opened, *about, heads.opened if heads else None, **facts)
    return StoredFile.of(store, page)


def write_index(
    store: Store, maps: dict[str, Drawn], unmapped: Files, readings: dict[str, Survey], run: IndexRecord
) -> StoredFile:
    """All but `run` are by variable. `unmapped` has the `sites.csv` of those that were skipped."""
    from krigeflow.report.pages.index import index_page
    from krigeflow.report.pages.slider import Run

    shown = {name: MapFiles.stored(each.record, each.files, f"{run.maps[name]}/") for name, each in maps.items()}
    sites = {name: read_sites(io.BytesIO(store.folder.read(file.name))) for name, file in unmapped.items()}
    return StoredFile.of(store, index_page(Run(run, shown, sites, readings)))


def write_comparison(store: Store, table: tuple[MethodScore, ...], survey: Survey, run: ComparisonRecord) -> Files:
    from krigeflow.report.pages.comparison import comparison_files

    return stored_files(store, comparison_files(table, survey, run=run, settings=changed_settings(run)))


def stored_files(store: Store, contents: Mapping[str, bytes | str]) -> Files:
    return {name: StoredFile.of(store, io.BytesIO(c) if isinstance(c, bytes) else c) for name, c in contents.items()}


def changed_settings(run: RunRecord) -> str:
    """Paths are shortened here, since YAML would break a long one over lines."""
    settings = Settings.parse(run.settings)
    paths = [*(each.path for each in run.inputs), *(path for _, path in settings.side_inputs)]
    short = own_names(paths, [settings.store or ""])

    def shown(value: Any) -> Any:
        if isinstance(value, dict):
            return {key: shown(each) for key, each in value.items()}
        return list(map(shown, value)) if isinstance(value, list) else short(value) if isinstance(value, str) else value

    changes = shown(settings.changes())
    return str(yaml.safe_dump(changes, default_flow_style=None, sort_keys=False, allow_unicode=True, width=100))
