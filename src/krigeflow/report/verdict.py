"""A run's result in plain words."""

import math
from collections.abc import Sequence

from krigeflow.comparison.compare import MethodScore
from krigeflow.modelling.model import Model
from krigeflow.report.summary import number


def of_a_map(model: Model, unit: str | None) -> list[str]:
    scores, kept = model.choice.scores, model.choice.scores_without_outliers
    accuracy = (
        f"Tested on {scores.rows:,} held-out values, the map misses by {number(scores.mae, unit)} on average "
        f"(RMSE {number(scores.rmse, unit)})."
    )
    if not model.members[0].recipe.flat:
        accuracy += f" It accounts for {max(1 - scores.nmse, 0):.0%} of the survey's variance."
    if kept.rows < scores.rows:
        accuracy += f" Without the rows dropped as outliers, the RMSE is {number(kept.rmse, unit)}."

    held, chance = scores.coverage95, max(0.025, 2 * math.sqrt(0.95 * 0.05 / scores.rows))
    judgement = "as they should, so the error map can be taken at its word"
    if scores.rows < 30:
        judgement = "but they are too few to judge the error map by"
    elif held < 0.95 - chance:
        judgement = "too few, so the true errors are larger than the error map shows"
    elif held > 0.95 + chance:
        judgement = "more than they need, so the error map is on the cautious side"
    return [
        accuracy,
        f"The 95% intervals held {held:.0%} of those values, {judgement}.",
        "Distrust the places where the error map is bright, and anything beyond the outermost samples, where "
        "validation cannot reach. Peaks between samples are smoothed away.",
    ]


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
