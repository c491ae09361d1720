"""The header of a crosstab: several rows, one of them of dates, that together say what sample each column is."""

import re
from collections.abc import Sequence

import numpy as np

from krigeflow.survey.text import headings
from krigeflow.survey.text.names import axis_of, is_label, names_a_position
from krigeflow.survey.text.spellings import MONTHS, is_date, is_missing, is_number, is_unquantified

_ROUND = re.compile(rf"(?i)(?:(?:{'|'.join(MONTHS)})[a-z]*\.?|Q[1-4])[- ](?:\d\d){{1,2}}|\d{{4}}[- ](?:Q[1-4]|[01]\d)")


def dated_cells(row: Sequence[str]) -> list[int]:
    """A spreadsheet's serial numbers count in a row that is labelled as dates."""
    is_labelled = any(headings.DATE(cell) for cell in row[:8] if cell)
    return [at for at, cell in enumerate(row) if is_date(cell) or (is_labelled and re.fullmatch(r"[2-6]\d{4}", cell))]


def dated_row(rows: Sequence[Sequence[str]]) -> tuple[int, list[int]] | None:
    """The first row with several dates, or else with several months or quarters; and the columns of those."""
    for cells_of in (dated_cells, lambda row: [at for at, cell in enumerate(row) if _ROUND.fullmatch(cell.strip())]):
        for index, row in enumerate(rows):
            if len(found := cells_of(row)) > 1:
                return index, found
    return None


def crosstab_header(rows: list[list[str]]) -> list[int]:
    """The rows of the header; none if the table is no crosstab."""
    dated, dates = dated_row(rows[:50]) or (0, [0])
    if not (first := dates[0]) or any(map(headings.SITE, rows[dated][:first])):  # or each row is a site
        return []
    samples = {index: cells for index, row in enumerate(rows) if (cells := [c for c in row[first:] if c.strip()])}
    header = [dated]
    for index in (index for index in reversed(samples) if index < dated):
        if len(samples[index]) < 2:
            break
        header.insert(0, index)
    for index in (index for index in range(dated + 1, len(rows)) if any(map(str.strip, rows[index]))):
        labels = [cell for cell in rows[index][:first] if cell.strip()]
        if index not in samples and len(labels) < 2:
            continue  # the title of a group of analytes
        if index in samples and _are_results(samples[index]) and labels and not _describes_samples(labels):
            break
        if len(header) > 20:
            return []
        header.append(index)
    body = [cell for index, cells in samples.items() if index > header[-1] for cell in cells]
    # The two ends of a period, in a title above an ordinary table, leave most columns without a date.
    undated = max(max((at for at, cell in enumerate(rows[index]) if cell.strip()), default=0) for index in header)
    undated -= max(at for at, cell in enumerate(rows[dated]) if cell.strip())
    is_ordinary = undated >= 3 * np.diff(dates).max() - 1 or any(map(is_date, body[:2000]))
    is_ordinary |= dates == [1, 2] and bool(rows[dated][0]) and not headings.DATE_WORD(rows[dated][0])
    is_ordinary |= any(names_a_position(rows[index]) for index in header)
    return header if len(header) > 1 and body and _are_results(body) and not is_ordinary else []


def _are_results(cells: list[str]) -> bool:
    """A result may have a qualifier in a cell of its own."""
    cells = [cell for cell in cells[:2000] if not is_missing(cell)]
    return sum(is_number(cell) or is_unquantified(cell) for cell in cells) >= 0.45 * len(cells)


def _describes_samples(labels: list[str]) -> bool:
    kinds = (is_label, axis_of, headings.SITE, headings.DEPTH, headings.IDENTIFIER, headings.QUANTITY)
    return len(labels[0]) > 2 and (any(kind(labels[0]) for kind in kinds) or headings.SITE(labels[-1]))
