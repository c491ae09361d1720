"""Which covariates matter."""

import pandas as pd

from krigeflow.mean.effects import importance_shares
from krigeflow.model.model import Model


def covariate_table(model: Model, names: tuple[str, ...]) -> pd.DataFrame:
    """The most important first. The index is each covariate's number."""
    kinds = ["class" if number in model.samples.classes else "amount" for number in range(len(names))]
    table = pd.DataFrame({"covariate": names, "kind": kinds, "importance": importance_shares(model.drift, len(names))})
    return table.round(4).sort_values("importance", ascending=False, kind="stable")
