"""A model of time on one date, and the change between two."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.special import ndtr

from krigeflow.arrays import Floats
from krigeflow.errors import InputError
from krigeflow.history.readings import ROUNDS_TO_LEARN
from krigeflow.model.dated_surface import DatedSurface
from krigeflow.preprocess.suspects import Suspects
from krigeflow.readings.rounds import Rounds, spell_day
from krigeflow.selection.ensemble import Model, Shares

_FAR = 3  # intervals between visits, after the last reading
_FAR_FROM_ONE_ROUND = 30  # days
_COMMON, _COMMON_MASSES = np.polynomial.hermite_e.hermegauss(5)
_APART = np.linspace(-4.2, 4.2, 13)
_MASSES = np.outer(_COMMON_MASSES, np.exp(-(_APART**2) / 2))
_MASSES /= _MASSES.sum()


def on_date(model: Model, until: float | None = None, since: float | None = None) -> Model:
    """The model that maps a time, the newest by default, and any change since an earlier one. Nothing is refitted."""
    rounds = model.rounds
    if rounds is None:
        raise InputError("The model was fitted without dates, so it cannot map one; give dates to fit.")
    until = float(rounds.ends[-1]) if until is None else until
    check_period(rounds, until, since)
    if model.members[0].history is None:
        return replace(model, time=until, earlier=None if since is None else replace(model, time=since))
    last, time = rounds.locate(until)
    last = max(last, *(int(member.history.round.min()) for member in model.members if member.history))
    suspects, confirmed = model.exceptions.in_round(last) if model.exceptions else (Suspects(), Suspects())
    earlier = None if since is None else on_date(model, since)

    def dated(own: Model, before: Model | None, on_sites: bool) -> Model:
        members = tuple(member.on(last, time, on_sites) for member in own.members)
        return replace(own, members=members, time=until, earlier=before, suspects=suspects, confirmed=confirmed)

    at_sites = model.at_sites and dated(model.at_sites, earlier and earlier.at_sites, on_sites=True)
    return replace(dated(model, earlier and replace(earlier, at_sites=None), on_sites=False), at_sites=at_sites)


def check_period(rounds: Rounds, until: float, since: float | None) -> None:
    if since is not None and len(rounds) == 1:
        raise InputError("All readings are from one round, so they show no change; add an earlier or a later round.")
    if since is not None and since >= until:
        raise InputError(
            f"A change from {spell_day(since)} to {spell_day(until)} runs backwards; give an earlier start."
        )


def date_warnings(rounds: Rounds, until: float, since: float | None = None) -> Iterator[str]:
    """Of the latest date that is asked for, and of the earliest."""
    first, last, earliest = float(rounds.starts[0]), float(rounds.ends[-1]), until if since is None else since
    if earliest < np.floor(first):
        yield (
            f"{spell_day(earliest)} is before the first reading, of {spell_day(first)}, so the first round stands "
            "for it."
        )
    for time in dict.fromkeys([until, earliest]):
        before = float(rounds.ends[rounds.locate(time)[0]])
        if time > before + (_FAR * rounds.interval or max(last - first, _FAR_FROM_ONE_ROUND)):
            yield (
                f"{spell_day(time)} is {time - before:,.0f} days after the last reading before it, of "
                f"{spell_day(before)}; no reading shows what happened in between."
            )


def time_warnings(model: Model) -> Iterator[str]:
    if model.rounds is None:
        return
    if len(model.rounds) < ROUNDS_TO_LEARN:
        yield (
            f"With {len(model.rounds)} of the {ROUNDS_TO_LEARN} rounds that it needs, there are too few dates to learn "
            "how fast readings age, so the map falls back to each site's newest reading."
        )
    fit = model.members[0].recipe.method.fit
    if len(model.rounds) > 1 and (fit.fixed or fit.bounds or fit.model != ("matern",)):
        yield "A model of time fits its own variogram, so fit.model, fit.fixed and fit.bounds were not used."


def paired_scores(correlation: Floats, common: Floats, apart: Floats) -> tuple[Floats, Floats]:
    """The normal scores of the earlier and the later error, from two independent ones."""
    shared, own = np.sqrt((1 + correlation[:, None]) / 2) * common, np.sqrt((1 - correlation[:, None]) / 2) * apart
    return shared - own, shared + own


def error_correlation(model: Model, targets: Floats) -> Floats:
    """Between the two dates' errors. It is costly and much the same in each recipe, so the heaviest stands for all."""
    assert model.earlier is not None
    later, earlier = model.members[0].surface, model.earlier.members[0].surface
    if isinstance(later, DatedSurface) and isinstance(earlier, DatedSurface):
        return later.correlation(earlier, np.ascontiguousarray(targets[:, :2]))
    return np.zeros(len(targets))


def predict_change(model: Model, targets: Floats, shares: Shares | None = None, before: Floats | None = None) -> Floats:
    """Columns of the change, its standard deviation, and the probability of a rise.

    Args:
        before: the targets on the earlier date, if other points stood for some cells then.
    """
    return model.for_each_kind(np.hstack([targets, targets if before is None else before]), shares, _change)


def _change(model: Model, pairs: Floats, shares: Shares) -> Floats:
    """Each date keeps its published distribution, and the kriging errors' correlation joins the two."""
    assert model.earlier is not None
    targets, earlier_targets = np.hsplit(pairs, 2)
    before, after = model.earlier.distribution(earlier_targets, shares), model.distribution(targets, shares)
    common, apart = (each.ravel() for each in np.meshgrid(_COMMON, _APART, indexing="ij"))
    earlier, later = paired_scores(error_correlation(model, targets), common, apart)
    changes = (after.at_scores(later) - before.at_scores(earlier)).reshape(len(targets), *_MASSES.shape)
    centred = changes - np.einsum("tij,ij->t", changes, _MASSES)[:, None, None]
    std = np.sqrt(np.einsum("tij,ij->t", centred**2, _MASSES))
    # Where both dates are at a floor, as two dry days are, the value neither rose nor fell, and that counts half.
    rise = (_share_above_zero(changes) + 1 - _share_above_zero(-changes[:, :, ::-1])) / 2
    return np.column_stack([after.mean - before.mean, std, np.where(np.isnan(std), np.nan, rise)])


def _share_above_zero(changes: Floats) -> Floats:
    """The changes rise along the last axis."""
    reached = (changes <= 0).sum(axis=2)
    upper = reached.clip(1, len(_APART) - 1)
    low, high = (np.take_along_axis(changes, at[:, :, None], axis=2)[:, :, 0] for at in (upper - 1, upper))
    with np.errstate(divide="ignore", invalid="ignore"):
        score = _APART[upper - 1] + (_APART[1] - _APART[0]) * low / (low - high)
    return np.asarray(np.select([reached == 0, reached == len(_APART)], [1.0, 0.0], ndtr(-score)) @ _MASSES.sum(axis=1))
