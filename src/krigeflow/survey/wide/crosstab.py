"""The consultant's crosstab: a row for each analyte, and a column for each sample under its site and date."""

from dataclasses import replace

from krigeflow.survey.table import Table
from krigeflow.survey.text import headings
from krigeflow.survey.text.crosstab import dated_row
from krigeflow.survey.wide.melting import label, melt


def lengthen_crosstab(table: Table) -> Table:
    header = [list(row) + [""] * (len(table.columns) - len(row)) for row in table.header]
    number, dates = dated_row(header) or (0, [0])
    dated, first = header[number], dates[0]
    span = [at for at in range(first, len(table.columns)) if at in dates or not dated[at]]
    # The row with most words at its left names those columns. Each other row has its own label there.
    titles = max(reversed(header), key=lambda row: sum(map(bool, row[:first])))
    is_title = sum(map(bool, titles[:first])) > 1 or headings.QUANTITY(next(filter(None, titles[:first]), ""))
    names = [*(titles[:first] if is_title else [""] * first), *dated[first:]]
    table = replace(
        table, columns=tuple(replace(each, name=name) for each, name in zip(table.columns, names, strict=False))
    )

    parts = next((row for row in header if sum(headings.RESULT(row[at]) for at in span) > 1), None)
    wide = [at for at in span if (headings.RESULT(parts[at]) if parts else any(row[at] for row in header))]
    wide = [at for at in wide if parts or not any(headings.QUALIFIER(row[at]) for row in header)]
    beside: dict[str, dict[int, int]] = {}  # the columns of qualifiers and limits, by the column of their results
    for at in (at for at in span if at not in wide and at > wide[0]):
        name = (parts and parts[at]) or "qualifier"
        beside.setdefault(name, {})[max(each for each in wide if each < at)] = at

    rows = [row for row in header if row is not parts and any(row[at] for at in span)]
    named = ["" if row is titles and is_title else next(filter(None, reversed(row[:first])), "") for row in rows]
    others = [number for number, row in enumerate(rows) if row is not dated]
    site = next((number for number in others if headings.SITE(named[number])), next(iter(others), None))
    labels = []
    for number, row in enumerate(rows):
        role = "date" if row is dated else "site" if number == site else None
        for at in span[1:] if role else ():  # merged cells
            row[at] = row[at] or row[at - 1]
        labels.append(label(named[number] or role or f"header row {number + 1}", [row[at] for at in wide], role))
    return melt(table, wide, labels, of_analytes=True, beside=beside)
