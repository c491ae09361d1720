"""Which column names the sites."""

from collections.abc import Collection

from krigeflow.survey.columns import find_column
from krigeflow.survey.numbers.tidying import sample
from krigeflow.survey.settings import ReadingSettings
from krigeflow.survey.table import Table, matches
from krigeflow.survey.text import headings


def site_column(table: Table, settings: ReadingSettings, taken: Collection[int] = ()) -> int | None:
    """Among several, the one that tells most sites apart, such as the well rather than the facility."""
    if settings.site is not None:
        return find_column(table, settings.site, "--site")
    labels = {index: table.columns[index].labels() for index in named_like_sites(table) if index not in taken}
    # A bare `id` that never repeats counts the rows, as a logger's does.
    usable = [
        index
        for index, each in labels.items()
        if each.names and (table.names[index].lower() != "id" or len(each.names) < len(each.index))
    ]
    usable = [index for index in usable if headings.SITE(table.names[index])] or usable
    return max(usable, key=lambda index: (len(labels[index].names), -len(labels[index].names[0])), default=None)


def named_like_sites(table: Table) -> list[int]:
    """A column of fractions is a measurement, whatever its name."""
    return [
        index
        for index, column in enumerate(table.columns)
        if (headings.SITE(column.name) or headings.NAME(column.name))
        and matches(sample(column).text(), r"-?\d*[.,]\d+").mean() < 0.5
    ]
