"""Why a reason about a site has ended, if it has. Only a reading clears a site, and only one that is published."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass
from functools import cached_property
from pathlib import PurePath

import numpy as np
import pandas as pd

from krigeflow.analysis.compliance.limits import UNKNOWN, YES, limits_of, newest_readings, reading_limits
from krigeflow.planning.run_plan import limits_for, settings_of
from krigeflow.readings.rounds import as_days, spell_day
from krigeflow.region.alerts.findings import limit_key
from krigeflow.region.readings.gathering import Gathered
from krigeflow.region.reasons import Reason
from krigeflow.settings.run import Settings

_UNCONFIRMED = " This is unconfirmed, since the new map is held."
_OF_SITES = ("limit", "figure", "silent")  # kinds of reason


@dataclass(frozen=True, eq=False)
class Endings:
    now: Gathered
    settings: Settings
    paths: Collection[str]  # of the deliveries
    is_held: bool

    def settle(
        self, earlier: Iterable[Reason], found: list[Reason], new_files: Collection[str]
    ) -> tuple[list[Reason], dict[str, Reason | None]]:
        """The reasons that hold; and by key, what to tell in the place of an earlier one's own ending, if anything.

        Args:
            new_files: the names of those that hold readings which have not been published.
        """
        known, reasons, ended = {each.key: each for each in earlier}, dict[str, Reason](), dict[str, Reason | None]()
        for reason in map(_confirmed, found):
            old = known.get(reason.key)
            is_new = old is None or _is_unconfirmed(old) or (old.file, old.day) != (reason.file, reason.day)
            is_of_new_rows = reason.kind in ("arrived", "figure") or PurePath(reason.file).name in new_files
            if self.is_held and is_new and is_of_new_rows and reason.kind != "lost":
                reason = reason.model_copy(update={"text": reason.text + _UNCONFIRMED})
            reasons.setdefault(reason.key, reason)
        for key, old in known.items():
            if key not in reasons and old.kind in _OF_SITES:
                if (ending := self._ending(old)) is old:
                    reasons[key] = old
                else:
                    ended[key] = ending
        return list(reasons.values()), ended

    def _ending(self, old: Reason) -> Reason | None:
        """The reason itself if it stands. None if its site is still past the limit, but among those that go unnamed."""
        cleared = old if self.is_held else old.model_copy()
        if old.kind == "silent":
            return cleared
        variable = max(
            (name for name in self.now.surveys.of if old.key.startswith(f"{old.kind}: {name}: ")), default=None
        )
        if variable is None:
            return old if self._is_unread(old) else self._retracted(old)
        own, column = settings_of(variable, self.now.surveys, self.settings).map, old.key.rpartition(": ")[2]
        if column not in [each.column for each in (limits_of(own) if old.kind == "figure" else reading_limits(own))]:
            text = f"The limit of {column.partition('_')[2]} on {self.now.surveys.of[variable].name} is no longer set."
            return Reason(key="unset", text=old.text, cleared=text)
        if old.kind == "figure" and old.day and (year := spell_day(old.day)[:4]) < self.now.period[-1][:4]:
            closed = Reason(key="closed", text=old.text, cleared=f"The year {year} is over, and its figures stand.")
            return old if self.is_held else closed
        if old.kind == "figure" or not old.subject:
            return cleared
        day, is_past, file = self._newest.get(old.key, (-np.inf, False, ""))
        if is_past:
            return None
        if old.day is not None and day > old.day:
            return cleared
        if old.file and old.file not in self.paths:
            return self._retracted(old)
        if self._is_unread(old) and (old.day is None or day < old.day or file != old.file):
            return old
        return cleared if day >= (old.day or 0) // 1 and np.isfinite(day) else self._retracted(old)

    def _retracted(self, old: Reason) -> Reason:
        if self.is_held and not _is_unconfirmed(old):
            return old
        text = f"This reading{f' of {PurePath(old.file).name}' * bool(old.file)} is retracted: {_confirmed(old).text}"
        return Reason(key="retracted", text=old.text, cleared=text, subject=old.subject, count=old.count)

    def _is_unread(self, old: Reason) -> bool:
        """Whether a fault may be why its reading is missing."""
        lost = {rows.file for survey in self.now.surveys.of.values() for rows in survey.lost}
        is_there = not old.file or old.file in self.paths
        faults = old.file in {*self.now.left_out, *lost} if old.file else bool(self.now.left_out or lost)
        return is_there and (
            faults or any(old.key.startswith(f"{old.kind}: {name}: ") for name in self.now.surveys.skipped)
        )

    @cached_property
    def _newest(self) -> dict[str, tuple[float, bool, str]]:
        """By its reason's key: the day of each site's newest telling reading, whether it is past, and its file."""
        found: dict[str, tuple[float, bool, str]] = {}
        for variable, survey in self.now.surveys.of.items():
            has_dates = variable not in self.now.undated and survey.dates is not None
            days = as_days(survey.dates) if has_dates and survey.dates is not None else np.zeros(len(survey.values))
            for limit in limits_for(variable, self.now.surveys, self.settings):
                rows = np.flatnonzero(newest_readings(survey, (answers := limit.passed(survey)) != UNKNOWN))
                table = pd.DataFrame({"day": days[rows], "is_past": answers[rows] == YES}, survey.site_names(rows))
                table["file"] = [survey.sources[at].path for at in survey.source_index[rows]]
                for site, *own in table.groupby(level=0).max().itertuples():
                    found[limit_key(variable, limit, site)] = tuple(own)
        return found


def _is_unconfirmed(reason: Reason) -> bool:
    return reason.text.endswith(_UNCONFIRMED)


def _confirmed(reason: Reason) -> Reason:
    return reason.model_copy(update={"text": reason.text.removesuffix(_UNCONFIRMED)})
