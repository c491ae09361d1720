"""Which value a column of flags, limits or units belongs to."""

from dataclasses import dataclass
from functools import cached_property

from krigeflow.survey.columns import is_result
from krigeflow.survey.table import Table
from krigeflow.survey.text import headings
from krigeflow.survey.text.names import key, split_unit, words


@dataclass(frozen=True, eq=False)
class Companions:
    table: Table
    value: int
    measured: list[int]  # all columns of measurements, the value among them
    taken: tuple[int, ...]  # those of the position, the site and the date
    is_aside: bool = False  # the value stands beside the results of a long table, whose flags and units are not its own

    @cached_property
    def free(self) -> list[int]:
        """The columns that could say something about the value: not those named after another column."""
        others = {*self.measured, *self.taken}
        return [
            at
            for at, column in enumerate(self.table.columns)
            if at not in others and not column.joined
            if self.is_named_after_value(at)
            or not (self.is_aside or self._namesakes(at) or headings.CIRCUMSTANCE(column.name))
        ]

    def is_named_after_value(self, at: int) -> bool:
        """As ``As_flag`` is after ``As``. If two columns' names fit, the longer one counts."""
        return max(self._namesakes(at), key=lambda other: len(self.table.names[other]), default=None) == self.value

    def own(self, columns: list[int], usually_before: bool = False) -> list[int]:
        """Those of the `columns` that belong to the value: by name, or else by standing nearest to it."""
        if len(self.measured) == 1 or is_result(self.table.columns[self.value]):
            return columns
        if named := [at for at in columns if self.is_named_after_value(at)]:
            return named
        # Where a column stands between two values, the first and last of its kind show which way they all face.
        faces = [at < self.measured[0] for at in columns if not self.measured[0] < at < self.measured[-1]]
        side = 0.5 if (faces[0] if faces else usually_before) else -0.5
        return [at for at in columns if min(self.measured, key=lambda other: abs(other - at - side)) == self.value]

    def _namesakes(self, at: int) -> list[int]:
        name = self.table.names[at]
        owners = {other: split_unit(self.table.names[other])[0] for other in self.measured}
        return [
            other
            for other, owner in owners.items()
            if key(owner) and (f" {words(owner)} " in f" {words(name)} " or (len(owner) > 1 and name.startswith(owner)))
        ]
