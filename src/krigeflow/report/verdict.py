"""A run's result in plain words."""

from collections.abc import Sequence
from typing import Any

from krigeflow.comparison.compare import MethodScore
from krigeflow.modelling.model import Model
from krigeflow.report.summary import TITLES, describe_ageing, number


def of_a_map(model: Model, unit: str | None, run: dict[str, Any]) -> list[str]:
    verdict = run["verdict"]
    scores, kept = model.choice.scores, model.choice.scores_without_outliers
    accuracy = (
        f"Tested on {scores.rows:,} held-out values, the map misses by {number(scores.mae, unit)} on average "
        f"(RMSE {number(scores.rmse, unit)}), and its 95% intervals held {scores.coverage95:.0%} of those values."
    )
    if kept.rows < scores.rows:
        accuracy += f" Without the suspects and outliers, the RMSE is {number(kept.rmse, unit)}."
    return [
        f"This map is {TITLES[verdict['grade']]}. " + " ".join(verdict["reasons"]),
        *([_of_time(run, unit)] if "date" in run else []),
        accuracy,
        "Validation does not reach beyond the outermost samples, and peaks between samples are smoothed away.",
    ]


def _of_time(run: dict[str, Any], unit: str | None) -> str:
    text = f"It shows the state on {run['date']}. The model has learnt from {describe_ageing(run['time'])}."
    if missed := run["time"]["missed_visits"]:
        text += f" At a site that missed one visit, its RMSE was {number(missed['rmse'], unit)}."
    return text


def of_a_comparison(table: Sequence[MethodScore], unit: str | None) -> list[str]:
    best, close = table[0], sum(row.difference_low <= 0 for row in table[1:])
    sentences = [
        f"The lowest error is that of {best.label}: RMSE {number(best.rmse, unit)}, NMSE {best.nmse:.2f}.",
        f"{close} of the other {len(table) - 1} combinations cannot be told from it at 95% confidence.",
        "The winner of many comparisons is partly lucky, so its error on new samples will be somewhat higher.",
    ]
    leak = (
        "Under the paper's protocol held-out values shape the trend and outliers go unscored: all errors are too low."
    )
    return sentences + [leak] * (best.protocol == "paper")
