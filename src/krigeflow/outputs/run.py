"""A published run, as Python gets it."""

import json
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from krigeflow.analysis.leading import LAYER_OF
from krigeflow.analysis.verdict import GRADES
from krigeflow.notebook.cards import card
from krigeflow.outputs.data_frames import joined, read_tables
from krigeflow.outputs.index import folder_names
from krigeflow.report.file_names import RECORD
from krigeflow.report.run_file import AdviceRecord, IndexRecord, MapRecord
from krigeflow.report.stored_runs import open_record
from krigeflow.report.summary import TITLES, Lines, summarise_advice, summarise_map
from krigeflow.store.files import Folder
from krigeflow.survey.files.sources import within

_PICTURES = 4  # of a run's several maps
_REASONS = 2  # in a summary; those that decide the verdict come first


@dataclass(frozen=True, eq=False)
class Run:
    """All is read at once, so a later run into the same folder changes nothing here but what the paths lead to."""

    out: Path | str
    """The folder; a URL stays text."""
    files: dict[str, Path | str]
    """By their names within the folder, such as "prediction.tif" or "zinc/prediction.tif"."""
    verdict: str
    """`fit`, `care` or `unfit`; of several maps, the worst."""
    reasons: list[str]
    warnings: list[str]
    tables: dict[str, Any]
    """DataFrames. Those of several maps are joined, with the map's name in the first column, `variable`."""
    record: dict[str, Any]
    """What `run.json` holds."""
    maps: dict[str, "Run"] = field(default_factory=dict)
    """With several variables or depths, the run of each."""
    _pictures: dict[str, bytes] = field(default_factory=dict)
    _lines: Lines = field(default_factory=list)

    @classmethod
    def published(cls, out: str) -> "Run":
        folder = Folder(out)
        record, stored = open_record(folder), json.loads(folder.read(RECORD))
        files = {name: _located(within(out, name)) for name in (*record.files, RECORD)}
        if isinstance(record, IndexRecord):
            return cls._of_several(out, files, record, stored)
        if isinstance(record, MapRecord):
            sheet, flow, lines = f"{LAYER_OF[record.leads]}.png", record.flow, summarise_map(record)
        else:
            assert isinstance(record, AdviceRecord)
            sheet, flow, lines = "advice.png", None, summarise_advice(record)[:-2]
        grade, reasons, tables = record.verdict.grade, record.verdict.reasons, read_tables(folder, record.files, flow)
        pictures = {sheet: folder.read(sheet)} if sheet in files else {}
        return cls(_located(out), files, grade, reasons, record.warnings, tables, stored, {}, pictures, lines)

    @classmethod
    def _of_several(cls, out: str, files: dict[str, Path | str], record: IndexRecord, stored: dict[str, Any]) -> "Run":
        maps = {name: cls.published(within(out, own)) for name, own in record.maps.items()}
        files |= {f"{record.maps[name]}/{file}": at for name, run in maps.items() for file, at in run.files.items()}
        tables = {name: dict(run.tables) for name, run in maps.items()}
        for name, run in maps.items():
            if record.variables[name].depth is not None:  # each depth's folder has these for all depths
                whole = tables.setdefault(run.record["survey"]["value"], {})
                whole |= {table: tables[name].pop(table) for table in ("exceedances", "rows")}
        for name, own in folder_names([*maps, *record.skipped]).items():
            if name in record.skipped:  # its readings past a limit count all the same
                listed = [file.removeprefix(f"{own}/") for file in record.files if file.startswith(f"{own}/")]
                tables[name] = read_tables(Folder(within(out, own)), listed)
        return cls(
            out=_located(out),
            files=files,
            verdict=max((run.verdict for run in maps.values()), key=GRADES.index),
            reasons=[f"{name}: {reason}" for name, run in maps.items() for reason in run.reasons],
            warnings=record.warnings,
            tables=joined(tables),
            record=stored,
            maps=maps,
            _pictures={name: png for name, run in [*maps.items()][:_PICTURES] for png in run._pictures.values()},
            _lines=summarise_map(record),
        )

    def with_advice(self, advice: "Run") -> "Run":
        return replace(
            self,
            files=self.files | {f"advice/{name}": path for name, path in advice.files.items()},
            warnings=list(dict.fromkeys([*self.warnings, *advice.warnings])),
            tables=self.tables | advice.tables,
            _pictures=self._pictures | advice._pictures,
            _lines=self._lines + advice._lines,
        )

    def __repr__(self) -> str:
        return (
            f"<Run in {self.out}: {TITLES[self.verdict]}; {len(self.files):,} files; tables {', '.join(self.tables)}>"
        )

    def _repr_html_(self) -> str:
        lines = [line for line in self._lines if line[1] not in self.reasons[_REASONS:]]
        page = self.files["index.html" if self.maps else "report.html"]
        lines = [*dict.fromkeys(lines), ("Tables", ", ".join(self.tables)), ("Report", str(page))]
        return card(f"Maps in {self.out}", lines, self._pictures, self.warnings)


def _located(path: str) -> Path | str:
    return path if "://" in path else Path(path).absolute()
