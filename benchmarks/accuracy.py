"""The accuracy of `auto` on held-out samples, beside the best peer on each case.

A case is a CSV of x, y, value, fold; cases.R builds some. Each fold from 0 up is predicted from all other rows.
With --small, 35 random sites of a case predict up to 500 others, six times over.
"""

import argparse
import warnings
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from subprocess import CalledProcessError

import numpy as np
import pandas as pd
from measuring import show
from peers import PEERS
from scipy.special import ndtri

from krigeflow import AutoKriging
from krigeflow.compiled.threads import one_of_many

LEVELS = (np.arange(100) + 0.5) / 100
ERRATIC = ["sic2004-joker", "tce-section", "ksat"]  # a few points decide their scores, so the means leave them out
SMALL_SITES, SMALL_TARGETS, SMALL_DRAWS = 35, 500, 6

# Each takes one part out of `auto`, or puts back some that it does without.
WITHOUT = {
    "transforms": {"transform": "identity"},
    "suspects": {"outliers": "keep"},
    "averaged variograms": {"fit.average": False},
    "anisotropy": {"isotropic": True},
    "clusters and local models": {"clusters": 1, "local_models": False},
    "calibration": {"calibrate": False},
    "seamless neighbourhood": {"kriging.seamless": False},
    "hidden discs": {"validation.scheme": "random"},
    "a trend (added)": {"trend_degree": [0, 1]},
    "more variograms (added)": {"nugget": [True, False], "nested": [False, True], "isotropic": [False, True]},
}


def splits(case, small=False):
    table = pd.read_csv(case, dtype=float)
    if small:
        rng, sites = np.random.default_rng(0), table.drop_duplicates(["x", "y"])
        orders = [sites.iloc[rng.permutation(len(sites))] for _ in range(SMALL_DRAWS)]
        pairs = [(order.iloc[:SMALL_SITES], order.iloc[SMALL_SITES:][:SMALL_TARGETS]) for order in orders]
    else:
        pairs = [(table[table.fold != fold], table[table.fold == fold]) for fold in sorted(set(table.fold) - {-1})]
    for train, test in pairs:
        yield train[["x", "y"]].to_numpy(), train.value.to_numpy(), test[["x", "y"]].to_numpy(), test.value.to_numpy()


def predict(method, coords, values, targets, truth):
    """`method` is a peer's name, or changes to `auto`."""
    if isinstance(method, str):
        try:
            mean, variance = (np.asarray(part) for part in PEERS[method](coords, values, targets))
        except CalledProcessError:  # gstat found no valid model, and gets no score on this case
            mean, variance = np.full((2, len(targets)), np.nan)
        return truth, mean, mean[:, None] + np.sqrt(variance.clip(0))[:, None] * ndtri(LEVELS)
    with one_of_many(), warnings.catch_warnings(action="ignore"):
        model = AutoKriging(random_state=0, settings=method).fit(coords, values)
        return truth, model.predict(targets), model.predict_quantiles(targets, LEVELS)


def score(truth, mean, quantiles):
    miss = truth[:, None] - quantiles
    return {
        "rmse": np.sqrt(np.mean((truth - mean) ** 2)),
        "crps": 2 * np.mean(miss * (LEVELS - (miss < 0))),
        "coverage95": np.mean((quantiles[:, 2] <= truth) & (truth <= quantiles[:, 97])),
    }


def scores(method, cases, small):
    with ProcessPoolExecutor() as pool:
        pending = {case.stem: [pool.submit(predict, method, *split) for split in splits(case, small)] for case in cases}
        folds = {name: zip(*(job.result() for job in jobs), strict=True) for name, jobs in pending.items()}
    return pd.DataFrame({name: score(*map(np.concatenate, parts)) for name, parts in folds.items()}).T


def mean_ratios(table, reference):
    ratios = (table / reference)[["rmse", "crps"]].drop(ERRATIC, errors="ignore").dropna()
    return np.exp(np.log(ratios).mean())


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--only", nargs="+", metavar="CASE")
    parser.add_argument("--small", action="store_true", help="fit to 35 sites of each case")
    parser.add_argument(
        "--peer-scores", type=Path, help="a CSV of case, peer, rmse, crps: read if it exists, else written"
    )
    parser.add_argument(
        "--parts", nargs="*", help="in place of the peers, take each part out of auto, or the named ones"
    )
    options = parser.parse_args()
    cases = [case for case in options.folder.glob("*.csv") if case.stem in (options.only or [case.stem])]
    cases.sort(key=lambda case: -case.stat().st_size)
    ours = scores({}, cases, options.small)

    if options.parts is not None:
        for part in options.parts or WITHOUT:
            ratios = mean_ratios(scores(WITHOUT[part], cases, options.small), ours)
            print(f"{part}: {ratios.round(3).to_dict()}", flush=True)
        return
    if options.peer_scores and options.peer_scores.exists():
        theirs = pd.read_csv(options.peer_scores)
    else:
        theirs = pd.concat(
            {peer: scores(peer, cases, options.small) for peer in PEERS}, names=["peer", "case"]
        ).reset_index()
        if options.peer_scores:
            theirs.to_csv(options.peer_scores, index=False)
    best = theirs.groupby("case")[["rmse", "crps"]].min()
    table = ours.assign(peer=theirs.sort_values("rmse").groupby("case").peer.first())
    show(
        "Against the best peer",
        table.assign(rmse_ratio=ours.rmse / best.rmse, crps_ratio=ours.crps / best.crps).sort_index(),
    )
    each = {"krigeflow": ours} | {
        peer: found.set_index("case")[["rmse", "crps"]] for peer, found in theirs.groupby("peer")
    }
    means = {name: mean_ratios(found.reindex(ours.index), best) for name, found in each.items()}
    show("Geometric means of the ratios", pd.DataFrame(means).T)


if __name__ == "__main__":
    main()
