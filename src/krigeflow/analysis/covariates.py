"""Which covariates matter."""

import pandas as pd

from krigeflow.posterior.posterior import Posterior


def covariate_table(model: Posterior, names: tuple[str, ...]) -> pd.DataFrame:
    """The most important first. The index is each covariate's number."""
    kinds = ["class" if number in model.model.samples.classes else "amount" for number in range(len(names))]
    table = pd.DataFrame({"covariate": names, "kind": kinds, "importance": model.importances(len(names))})
    return table.round(4).sort_values("importance", ascending=False, kind="stable")
