"""Whether one column that has no role separates the values, and so must not be passed over."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from krigeflow.arrays import Floats, Ints
from krigeflow.survey.rows.effects import Effect, Sample
from krigeflow.survey.rows.separation import Contrast
from krigeflow.survey.table import Column, Labels
from krigeflow.survey.text import headings
from krigeflow.survey.text.names import key, split_unit

_ANALYTE = re.compile(
    r"A[gls]|Ba?|C[adloru]|Fe|Hg|K|M[gno]|N[ai]?|Pb?|S[be]|Zn|N[HO][234xX]|SO[24]|PO4|O3|CO|PM ?(10|2[.,]?5)|pH|"
    r"(?i:arsenic|cadmium|chromium|copper|iron|lead|mercury|nickel|zinc|nitr[ai]te|ammoni(a|um)|chloride|"
    r"sul(f|ph)ate|phosphate|benzene|toluene)\b.*"
)
KIND = re.compile(  # of one analyte, which is never the same quantity as another kind
    r"(?i)(?:as|als|en) [A-Z][A-Za-z]{0,4}\d?|N[HO][234]-N|total\w*(?: recoverable)?|dissolved|(?:un)?filtered|"
    r"suspended|(?:un)?filtriert|gesamt|"
    r"gel(?:ö|oe)st|dissoute?|disuelto|disciolto|totaal|opgelost|(?:dry|wet)(?: weight| wt)"
)
_TEXTURE = re.compile(
    r"(?i)(?:(?:clay|sand|silt|loam|peat|ton|lehm|klei|zand|argil+[ae]|sable|arcilla|arena)e?y?[ -]?)+"
)
_CROSSED = 0.3  # of the rows lie at sites with several of a column's values: the column is not a property of the site
_PROFILED = 0.1  # of the whole survey's variance lies along the depths of its sites
_RATIO = 2.0  # of the means of unlike things, or of the steps between and within them
_DOMINANT = 0.2  # of the whole survey's variance lies between such groups at their sites
_CHANCE = 1e-4  # with which a column that means nothing may seem to part each visit's readings
_FEW_NUMBERS = 20  # a column with more different numbers is a measurement, not a grouping
_CODES = 4  # different whole numbers that may be codes of groups, where each site has one
_APART, _APART_IF_NAMED = 1.3, 0.9  # times the difference within a group; the second under a heading such as aquifer
_APART_IF_NUMBERS = 2.0  # since a few whole numbers may also be a coarse measurement
_FEWEST_SITES = 5  # of a group
_BANDS = 4  # into which depths that all differ are put


@dataclass(frozen=True)
class Finding:
    text: str
    is_decisive: bool = True  # or else the mean of the groups is still a map of one thing, only a noisier one


def judge(column: Column, labels: Labels, sample: Sample, is_year: bool, is_depth: bool) -> Finding | None:
    name, is_numeric = column.name, are_numbers(labels)
    is_layer = is_depth or headings.MEDIUM(name) or (headings.LAYER(name) and not sample.has_depths)
    is_grouping = (headings.GROUPING(name) or headings.LIMIT(name)) and not (is_layer or is_year)
    index = _banded(labels) if is_numeric and (is_layer or is_year) else labels.index
    if not 1 < len(labels.names) < len(index) + is_layer or (is_numeric and index.max() >= _FEW_NUMBERS):
        return None
    ranks, visit = pd.Series(sample.values).rank().to_numpy(), sample.site * (sample.day.max() + 1) + sample.day
    by_site, by_visit = Effect.of(ranks, sample.site, index), Effect.of(ranks, visit, index)
    named = headings.PERHAPS_QUANTITY(name) or sum(bool(_ANALYTE.fullmatch(n)) for n in labels.names[:99]) > 1
    is_kind = column.role == "kind" or (headings.KIND(name) and not is_numeric)
    kinds = {key(each) for each in labels.names[:99] if is_kind or KIND.fullmatch(each)}
    if len(kinds) > 1:
        return Finding("names different kinds of result")
    unexplained, far_apart = not (is_numeric or is_layer or is_grouping), _far_apart(sample.values, index)
    is_paired = unexplained and by_visit.balanced and by_visit.crossed > _CROSSED and by_visit.chance < _CHANCE
    if (named and by_site.crossed > _CROSSED and not is_grouping) or (is_paired and far_apart):
        return Finding("holds several quantities")
    follows_the_date = sample.day.any() and (pd.Series(index).groupby(sample.day).nunique() == 1).all()
    effect = by_site if is_layer or (unexplained and not follows_the_date) else by_visit
    if effect.is_notable:
        text = f"explains {effect.explained:.0%} of the differences among a site's readings"
        is_large = effect.size > _DOMINANT and not is_grouping
        is_large = (is_large or far_apart) and not headings.OCCASION(name) and effect.crossed > _CROSSED
        return Finding(text, is_layer or (is_large and (effect.balanced or not is_numeric)))
    if is_depth and is_numeric and by_visit.crossed > _CROSSED and by_visit.within > _PROFILED:
        return Finding("differs among a site's readings, as their values do")
    is_measured = is_numeric and not (is_layer or is_year or _are_codes(column, labels))
    if is_grouping or is_measured or (not is_layer and all(map(_TEXTURE.fullmatch, labels.names))):
        return None
    if (pd.Series(index).groupby(sample.place).transform("nunique") > 1).mean() > 0.5:
        return None
    is_ordered, is_named = is_numeric and (is_layer or is_year), is_layer or named or is_year
    if not (ratio := _among_neighbours(labels, index, sample, is_ordered, is_named)):
        return None
    # Years are for a model of time to part, and a well's depth or a sample's medium may be one cause among many.
    is_a_thing = (named or headings.LAYER(name)) and not is_depth
    text = f"separates the values: it sets neighbours {ratio:.1f} times as far apart as those in one group lie"
    return Finding(text, not is_year and (is_a_thing or ratio >= _RATIO))


def _among_neighbours(labels: Labels, index: Ints, sample: Sample, is_ordered: bool, is_named: bool) -> float | None:
    """The `Contrast.ratio`, if it matters. Depths and years are tried in two groups, cut at several places."""
    # A remark on a few odd sites, such as a spill's, makes no group of them.
    groups = [np.where(pd.Series(sample.place).groupby(index).transform("nunique") < _FEWEST_SITES, -1, index)]
    if is_ordered:
        numbers = np.append(_first_numbers(labels), np.nan)[labels.index]
        cuts = np.unique(np.nanquantile(numbers, (0.1, 0.3, 0.5, 0.7, 0.9)))
        groups = [np.where(np.isnan(numbers), -1, numbers > cut) for cut in cuts]
    elif len(labels.names) > min(_FEW_NUMBERS, len(index) / 3):
        return None
    best = max((Contrast.of(sample.coords, sample.place, sample.scaled, each) for each in groups), key=Contrast.ratio)
    if best.ratio() < (_APART_IF_NAMED if is_named else _APART_IF_NUMBERS if are_numbers(labels) else _APART):
        return None
    # Two true groups may happen to meet, but several, or two called yes and no or low and high, are classes.
    slack = 0.3 if len(labels.names) > 2 or max(map(len, labels.names)) < 5 else 0.03
    is_telling = is_named or (best.is_interleaved and not best.is_graded(slack))
    return best.ratio() if is_telling and best.is_no_chance else None


def _are_codes(column: Column, labels: Labels) -> bool:
    has_unit = column.unit or split_unit(column.name)[1]
    return not has_unit and len(labels.names) <= _CODES and all(map(str.isdecimal, labels.names))


def are_numbers(labels: Labels) -> bool:
    """Numbers, or intervals such as 0-10 cm."""
    return all(re.match(r"[<>]?[-+]?[\d.,]+($|[ -]|[cm])", name) for name in labels.names[:50])


def _banded(labels: Labels) -> Ints:
    if len(labels.names) <= _FEW_NUMBERS:
        return labels.index
    depths = pd.Series(_first_numbers(labels))
    return np.asarray(np.append((depths.rank(pct=True).fillna(0) * (_BANDS - 1e-9)).astype(int), -1)[labels.index])


def _first_numbers(labels: Labels) -> Floats:
    found = pd.Series(labels.names).str.replace(",", ".").str.extract(r"(-?\d*\.?\d+)")[0]
    return np.asarray(pd.to_numeric(found, errors="coerce").fillna(0), float)


def _far_apart(values: Floats, label: Ints) -> bool:
    means = pd.Series(np.abs(values)).groupby(label).mean().drop(-1, errors="ignore")
    return bool(means.max() > _RATIO * means.min())
