"""Which rows stand. Of two deliveries' rows of one sample, that of the higher rank does."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from krigeflow.arrays import Bools, Dates, Ints, Tags
from krigeflow.survey import row_log
from krigeflow.survey.reading import SurveyFile
from krigeflow.survey.record import Survey
from krigeflow.survey.sites.lookup import name_key

READING, REJECTED, BLANK = range(3)  # what a row says of its sample

_SAYINGS = {row_log.REJECTED: REJECTED, row_log.NO_VALUE: BLANK, row_log.CODED_GAP: BLANK}  # by its note
_NAMED = 5


@dataclass(frozen=True, eq=False)
class Corrected:
    standing: Survey
    replaced: Survey  # the readings that a later row has rejected, or given another value
    ranks: Ints  # by the readings' serial numbers


def with_rows_about_samples(file: SurveyFile) -> SurveyFile:
    """Rejected and blank rows are put back for the joining, since they speak of earlier rows. See the tag `says`."""
    says = np.full(len(file.coords), READING, np.int8)
    for note, rows in zip(file.log.notes, file.log.noted, strict=True):
        says[rows] = np.maximum(says[rows], _SAYINGS.get(note.reason, READING))
    says *= False if file.dates is None else ~np.isnat(file.dates)
    return replace(file, log=replace(file.log, kept=file.log.kept | (says > READING)), tags=file.tags | {"says": says})


def without_repaired_losses(files: list[SurveyFile]) -> list[SurveyFile]:
    """A row that a fault has lost is no longer missed once a later row gives that site's reading of that date."""
    if not any(file.dates is not None and (file.log.lost & file.measured.meant).any() for file in files):
        return files
    visits = [pd.Series(file.tags["rank"], _visits(file)) for file in files]
    given = pd.concat([each[file.log.kept] for each, file in zip(visits, files, strict=True)]).groupby(level=0).max()
    later = [(given.reindex(each.index, fill_value=0) > each).to_numpy() for each in visits]
    return [
        replace(file, measured=replace(file.measured, meant=file.measured.meant & ~repaired))
        for file, repaired in zip(files, later, strict=True)
    ]


def _visits(file: SurveyFile) -> Ints:
    names = np.array([*map(name_key, file.sites.names), ""], object)[file.sites.index]
    x, y = np.where(file.sites.index[:, None] < 0, file.coords, 0).T
    table = pd.DataFrame({"name": names, "x": x, "y": y, "date": file.dates})
    return np.asarray(pd.util.hash_pandas_object(table, index=False)).view(np.int64)


def tags_of(files: list[SurveyFile]) -> dict[str, Tags]:
    """Of the rows of the survey that these files make."""
    return {name: np.concatenate([file.tags[name][file.log.kept] for file in files]) for name in files[0].tags}


def corrected(survey: Survey, tags: dict[str, Tags]) -> Corrected:
    says, (replaced, rejected, blanked, differs) = tags["says"], np.zeros((4, len(survey.values)), bool)
    survey = _with_names(survey)
    if len(at := _in_shared_time(survey)):
        site, file = survey.site_numbers()[0][at] * len(says) + survey.depth_numbers()[at], survey.source_index[at]
        sample = pd.DataFrame({"site": site, "date": _with_times(survey, at, site), "duplicate": tags["duplicate"][at]})
        rows = pd.DataFrame({"sample": sample.groupby(list(sample)).ngroup(), "number": tags["number"][at]})
        # The rows of one delivery never correct each other, so they rank together.
        order = pd.Series(tags["rank"][at].astype(float) * len(survey.sources) + file)
        order = order.groupby([rows["sample"], file]).transform("max")
        for found, by in ((replaced, says < BLANK), (rejected, says == REJECTED), (blanked, says == BLANK)):
            found[at] = by[at].any() and _outranked(rows, order, by[at])
        rows = rows.assign(value=survey.values[at], above=survey.above[at])
        same = rows.groupby(["sample", "value", "above"], dropna=False).ngroup().to_numpy()
        differs[at] = np.bincount(same, (~replaced & (says == READING))[at])[same] == 0
    is_reading = says == READING
    readings = survey.take(is_reading)  # the others have their notes
    replaced, rejected, differs, blanked = (each[is_reading] for each in (replaced, rejected, differs, blanked))
    standing = readings.without(rejected, "rejected in a later file")
    standing = standing.without(replaced[~rejected], "replaced by a later file's reading of the same site and date")
    return Corrected(
        standing.warning(*_of_blanks(readings, np.flatnonzero(blanked & ~replaced))),
        readings.take(replaced & differs),
        tags["rank"],
    )


def _with_names(survey: Survey) -> Survey:
    """A row with no site's name is of the one site that lies exactly there."""
    if not (labels := survey.site_labels).names or labels.index.min() >= 0:
        return survey
    place = pd.factorize(survey.coords[:, 0] + 1j * survey.coords[:, 1])[0]
    named = pd.Series(labels.index).where(labels.index >= 0).groupby(place)
    only = named.transform("max").where(named.transform("nunique") == 1, -1).to_numpy(np.int64)
    return replace(survey, site_labels=replace(labels, index=np.where(labels.index < 0, only, labels.index)))


def _with_times(survey: Survey, rows: Ints, site: Ints) -> Dates:
    """A row of a file with no times of day has that of its site's reading on that day, if there is only one."""
    assert survey.dates is not None
    days = (dates := survey.dates[rows]).astype("datetime64[D]")
    has_times = pd.Series(dates != days).groupby(survey.source_index[rows]).transform("any")
    timed = pd.Series(dates).where(has_times).groupby([site, days])
    return np.asarray(timed.transform("min").where(~has_times & (timed.transform("nunique") == 1), dates), dates.dtype)


def _in_shared_time(survey: Survey) -> Ints:
    """The rows whose days lie within those of two files. One with no date may be of any visit."""
    if survey.dates is None:
        return np.empty(0, np.int64)
    spans = pd.Series(survey.dates).groupby(survey.source_index).agg(["min", "max"]).dropna()
    firsts, lasts = (np.sort(spans[end].to_numpy().astype("datetime64[D]")) for end in ("min", "max"))
    days = survey.dates.astype("datetime64[D]")
    return np.flatnonzero(np.searchsorted(firsts, days, "right") - np.searchsorted(lasts, days) > 1)


def _outranked(rows: pd.DataFrame, order: pd.Series, by: Bools) -> Bools:
    """Two rows are of different samples if both have a sample's number, and the numbers differ."""
    rivals, is_numbered = order.where(by), rows.number != 0
    of_any, of_unnumbered = (
        each.groupby(rows["sample"]).transform("max") for each in (rivals, rivals.mask(is_numbered))
    )
    of_own_number = rivals.groupby([rows["sample"], rows.number]).transform("max")
    return np.asarray(order < np.where(is_numbered, np.fmax(of_unnumbered, of_own_number), of_any))


def _of_blanks(survey: Survey, rows: Ints) -> list[str]:
    if not len(rows):
        return []
    listed = ", ".join(dict.fromkeys(survey.site_names(rows[:_NAMED]))) + " and others" * (len(rows) > _NAMED)
    return [
        f"A later file leaves {len(rows):,} of the readings of {survey.name} blank, at {listed}. A blank often means "
        "'not measured', so they stand; to withdraw one, flag it as rejected."
    ]
