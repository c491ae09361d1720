"""Compliance as the regulations count it. Each expected value is a plain pandas calculation on planted hours."""

import numpy as np
import pandas as pd
import pytest
from fields import QUICK
from programmes import STATIONS
from regions import Operated

from krigeflow import read_survey
from krigeflow.analysis.compliance.limits import ANSWERS, limits_of
from krigeflow.analysis.periods.period_means import period_means
from krigeflow.analysis.periods.statistic import site_figures
from krigeflow.errors import InputError
from krigeflow.settings.run import resolve

PLAIN = QUICK | {"clusters": 1, "outliers": "keep", "map.cell": 5000}
NAMES = [f"ST{number:02}" for number in range(12)]


def hourly(first="2024-01-01", days=60, seed=0):
    """A column for each station, by the hour's start. It has rush hours and bad days, and rises to the east."""
    rng, hours = np.random.default_rng(seed), pd.date_range(first, periods=24 * days, freq="h")
    weather = np.repeat(rng.lognormal(0, 0.4, days), 24) * (1 + 0.6 * np.sin(hours.hour.to_numpy() * np.pi / 6))
    levels = 20 + (STATIONS[:12, 0] - 100_000) / 4000
    return pd.DataFrame(np.outer(weather, levels) * rng.lognormal(0, 0.2, (len(hours), 12)), hours, NAMES).round(1)


def long(wide, stamps=None):
    table = wide.set_axis(wide.index.strftime("%Y-%m-%d %H:%M") if stamps is None else stamps)
    table = table.rename_axis(index="date", columns="site").stack().dropna().rename("value").reset_index()
    return table.join(pd.DataFrame(STATIONS[:12], NAMES, ["x", "y"]), on="site")


def with_gaps(wide):
    return wide.mask(np.random.default_rng(1).random(wide.shape) < 0.15)


def by_pandas(wide, average):
    if average == "8h":
        wide = wide.rolling(8, min_periods=6).mean()
    days = wide.resample("D")
    return wide if average == "hour" else (days.mean() if average == "day" else days.max()).where(days.count() >= 18)


def means_of(table, average, **reading):
    survey = period_means(read_survey(table, crs="local", value="value", **reading), average)
    return pd.Series(survey.values, [survey.dates.astype("datetime64[us]"), survey.sites]).unstack()


def figures_of(table, where=None, **settings):
    """Each site's figure, answer and coverage."""
    settings = resolve({"map": settings, "reading": {"where": where}})
    survey = read_survey(table, crs="local", value="value", where=where)
    readings = period_means(survey, settings.map.average) if settings.map.average else survey
    found = site_figures(readings, settings.map, settings.reading)
    answers = [np.array(ANSWERS)[limit.passed(found.survey)] for limit in limits_of(settings.map)]
    columns = {"value": found.survey.values, "at_least": found.survey.above, "coverage": found.coverage}
    return pd.DataFrame(columns | {"answer": answers[0] if answers else ""}, found.survey.sites).sort_index()


@pytest.mark.parametrize("average", ["hour", "day", "8h"])
def test_each_mean_needs_three_quarters_of_its_hours(average):
    expected = by_pandas(wide := with_gaps(hourly()), average)
    assert 0.02 < expected.isna().mean(axis=None) < 0.3
    found = means_of(long(wide).sample(frac=1, random_state=0), average)
    np.testing.assert_allclose(found.reindex(expected.index), expected)


def test_an_hour_needs_45_minutes():
    quarters = hourly(days=8).set_axis(pd.date_range("2024-01-01", periods=192, freq="15min"))
    hours = (quarters := with_gaps(quarters)).resample("h")
    expected = hours.mean().where(hours.count() >= 3)
    np.testing.assert_allclose(means_of(long(quarters), "hour").reindex(expected.index), expected)


@pytest.mark.parametrize("average", ["hour", "day", "8h"])
@pytest.mark.parametrize("form", ["iso", "pattern", "columns"])
def test_24_00_is_the_last_hour_of_its_day_and_its_year(average, form):
    wide = hourly("2024-12-25", 7)
    day = wide.index.strftime("%d.%m.%Y" if form == "pattern" else "%Y-%m-%d")
    table = long(wide, day + [f" {hour + 1:02}:00" for hour in wide.index.hour])
    if form == "columns":
        table = table.assign(hour=table.date.str[11:13].astype(int), date=table.date.str[:10])
    reading = {"date_format": "%d.%m.%Y %H:%M"} if form == "pattern" else {}
    found = means_of(table, average, **reading, where={"date": "2024-01-01..2024-12-31"})
    expected = by_pandas(wide, average)
    assert found.index.equals(expected.index)
    np.testing.assert_allclose(found, expected)


def test_daily_values_pass_and_a_mean_at_the_limit_is_not_over_it():
    wide = hourly(days=12).assign(ST00=[49.9, 50.1, 50.3, 49.7] * 72)
    wide.loc[(wide.index.hour > 0) | (wide.index.day % 3 > 0), "ST01"] = np.nan
    found = means_of(long(wide), "day")
    assert (found.ST00 == 50).all() and found.ST01.dropna().tolist() == wide.ST01.dropna().tolist()
    with pytest.raises(InputError, match="enough readings"):
        means_of(long(wide[wide.index.hour == 0]), "8h")


@pytest.mark.parametrize(("first", "then"), [("h", "15min"), ("D", "h")])
def test_a_loggers_interval_may_change(first, then):
    times = pd.date_range("2024-01-01", "2024-04-01", freq=first, inclusive="left")
    times = times.append(pd.date_range("2024-04-01", "2024-04-21", freq=then, inclusive="left"))
    wide = hourly(days=200)[: len(times)].set_axis(times)
    np.testing.assert_allclose(means_of(long(wide), "day"), wide.resample("D").mean())


def test_a_day_of_non_detects_is_one():
    table = long(hourly(days=2)).astype({"value": object})
    table.loc[(table.site == "ST00") & (table.date < "2024-01-02 12"), "value"] = "<4"
    survey = period_means(read_survey(table, crs="local"), "day")
    first, second = np.flatnonzero(survey.sites == "ST00")
    assert survey.spell(first) == "<4" and not survey.censored[second]


@pytest.mark.parametrize(
    ("average", "limit", "unit"), [("day", 50, "days"), ("hour", 120, "hours"), ("8h", 60, "days")]
)
def test_the_command_counts_the_periods_over_a_limit(krigeflow, average, limit, unit):
    long(wide := hourly()).to_csv("a.csv", index=False)
    expected = (by_pandas(wide, average) > limit).sum()
    allowed = int(expected.median())
    flags = "--statistic", "times-over", "--exceed", limit, "--average", average
    done = krigeflow("map", "a.csv", *flags, settings=PLAIN | {"map.allowed_times": allowed})
    assert done.run["survey"]["unit"] == unit and f"count of {unit}" in done.run["survey"]["value"]
    sites = pd.read_csv(done.folder / "sites.csv", index_col="site")
    assert sites.value.tolist() == sites[f"times_over_{limit}"].tolist() == expected.tolist()
    assert (sites[f"over_{allowed}"] == "yes").tolist() == (expected > allowed).tolist() and expected.max() > allowed
    assert len(pd.read_csv(done.folder / "exceedances.csv")) == expected.sum()
    assert f"{expected.max()} {unit}, the last" in (done.folder / "report.html").read_text("utf-8")


@pytest.mark.parametrize("statistic", ["times-over", "p90.4"])
def test_hours_with_no_average_are_refused_but_a_second_sample_of_a_visit_is_not(statistic):
    with pytest.raises(InputError, match="--average day"):
        figures_of(long(wide := hourly()), statistic=statistic, exceed=50)
    assert len(
        figures_of(long(wide[(wide.index.day_of_week == 0) & (wide.index.hour < 2)]), statistic=statistic, exceed=50)
    )


def days_of_2024():
    return hourly(days=366).resample("D").mean().round(1)


def test_a_count_is_judged_only_with_the_data_capture_or_if_its_gaps_cannot_matter():
    days = pd.DataFrame(10.0, days_of_2024().index, NAMES)
    planted = {  # the days over, and the days missing
        "ST00": (35, 36, "no"),
        "ST01": (35, 37, "unknown"),
        "ST02": (36, 200, "yes"),
        "ST03": (0, 37, "unknown"),
        "ST04": (36, 0, "yes"),
    }
    for site, (over, missing, _) in planted.items():
        days.loc[days.index[:over], site], days.loc[days.index[100 : 100 + missing], site] = 60, np.nan
    found = figures_of(long(days), statistic="times-over", exceed=50, allowed_times=35)
    assert found.answer[:5].tolist() == [answer for *_, answer in planted.values()]
    assert found.at_least[:5].tolist() == [False, True, True, True, False]
    assert found.value[:5].tolist() == [over for over, *_ in planted.values()]
    assert figures_of(long(days), statistic="times-over", exceed=50, allowed_times=37).answer["ST03"] == "no"


@pytest.mark.parametrize("daily", [0, 8])
def test_every_sixth_day_is_complete_but_its_count_cannot_tell(krigeflow, daily):
    days = days_of_2024()
    sampled = days.copy()
    sampled.loc[days.index.day_of_year % 6 != 1, NAMES[daily:]] = np.nan
    long(sampled).to_csv("a.csv", index=False)
    flags = "--statistic", "times-over", "--exceed", 45, "--where", "date=2024-01-01..2024-12-31"
    done = krigeflow("map", "a.csv", *flags, settings={"map.cell": 5000, "map.allowed_times": 35})
    sites = pd.read_csv(done.folder / "sites.csv", index_col="site").sort_index()
    assert (sites.coverage == 1).all() and (sites.incomplete == "no").all() and "p90.4" in done.err
    assert (sites.over_35[daily:] == "unknown").all() and ((days > 45).sum()[daily:] > 35).any()
    values, centres = done.raster()
    nearest = [np.hypot(*(centres[np.isfinite(values)] - each).T).argmin() for each in STATIONS[daily:12]]
    assert (values[np.isfinite(values)][nearest] >= 0.9 * sites.value[daily:]).all()


@pytest.mark.parametrize("where", [{"date": "2024-01-01..2024-12-31"}, {"date": "2024"}])
def test_coverage_is_of_the_period_that_was_asked_for(where):
    summer = long(days_of_2024()["2024-04":"2024-09"])
    assert figures_of(summer, where, statistic="mean").coverage.tolist() == [183 / 366] * 12
    assert figures_of(summer, statistic="mean").coverage.tolist() == [1] * 12


@pytest.mark.parametrize(("samples", "from_the_top"), [(50, 1), (51, 2), (100, 2), (101, 3), (350, 7), (366, 8)])
def test_the_98th_percentile_is_the_reading_of_its_rank(samples, from_the_top):
    days = days_of_2024()[:samples]
    expected = [days[site].nlargest(from_the_top).iloc[-1] for site in NAMES]
    assert figures_of(long(days), statistic="p98").value.tolist() == expected


def test_a_region_averages_before_its_alerts_and_judges_each_year_as_a_whole(tmp_path):
    count = {"cell": 5000, "statistic": "times-over", "exceed": 50, "allowed_times": 35, "average": "day"}
    region, wide = Operated(tmp_path, {"map": count}, combine="year"), hourly("2023-10-01", 92 + 366)
    told = region.after(first=long(wide[:"2024-03-10 11:00"]), second=long(wide["2024-03-10 12:00":]))
    over = by_pandas(wide, "day") > 50
    assert f"{over.sum(axis=None)} earlier readings are over" in told
    for year, answers in (("2023", {"unknown"}), ("2024", {"yes", "no"})):
        sites = pd.read_csv(region.out / f"years/{year}/sites.csv", index_col="site")
        assert sites.value.tolist() == over.loc[year].sum().tolist() and set(sites.over_35) == answers
        assert sites.coverage.tolist() == pytest.approx([len(over.loc[year]) / (365 + (year == "2024"))] * 12, abs=1e-4)
