"""Speed beside the peers: each figure is a ratio from one run, on the same cores, with the results checked equal."""

import argparse
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from accuracy import splits
from measuring import show, timed
from peers import gpboost, in_gstat
from scipy import linalg, special

from krigeflow import AutoKriging, Variogram, experimental_variogram, fit_variogram, krige
from krigeflow.compiled.threads import serial_blas
from krigeflow.covariance.packed import pack
from krigeflow.covariance.parts import Covariance
from krigeflow.covariance.sample_arrays import SampleArrays
from krigeflow.kriging.moving import POINT, krige_moving
from krigeflow.kriging.simulation.conditional import Simulator
from krigeflow.model.local.fit import fit_field
from krigeflow.neighbours.fades import UNUSED
from krigeflow.neighbours.search import Index
from krigeflow.readings.places import Places
from krigeflow.readings.record import Readings
from krigeflow.settings.run import resolve

RNG = np.random.default_rng(0)
POINTS = RNG.uniform(0, 1000, (20_000, 2))
FIELD = np.sin(POINTS[:, 0] / 50) * np.cos(POINTS[:, 1] / 70) + RNG.normal(0, 0.3, 20_000)
COORDS, VALUES = POINTS[:10_000], FIELD[:10_000]
GRID = np.stack(np.meshgrid(*[np.linspace(1, 999, 500)] * 2), axis=-1).reshape(-1, 2)
EXPONENTIAL = Variogram("exponential", 1, 100, 0.1)


def warm(function):
    function()  # loads the kernels
    return timed(function, repeats=5)


def beside(title, ours, peers):
    """Each is a result and its seconds."""
    rows = {
        name: {
            "seconds": seconds,
            "ratio": seconds / ours[1],
            "largest difference": np.abs(np.subtract(found, ours[0])).max(),
        }
        for name, (found, seconds) in ({"krigeflow": ours} | peers).items()
    }
    show(title, pd.DataFrame(rows).T)


def gstat_krige(model):
    table, seconds = in_gstat(
        f"krige(z ~ 1, samples, targets, {model}, nmax = 32, debug.level = 0)@data", COORDS, VALUES, GRID
    )
    return table.to_numpy().T, seconds


def exponential(_):
    import krigekit
    from pykrige import OrdinaryKriging

    theirs = {"vtype": "exp", "nugget": 0.1, "sill": 1, "a_major": 300}  # both take the practical range
    pykrige = OrdinaryKriging(*COORDS.T, VALUES, "exponential", {"psill": 1, "range": 300, "nugget": 0.1})
    peers = {
        "krigekit": timed(lambda: krigekit.ordinary_kriging(COORDS, VALUES, GRID, theirs, nmax=32), 3),
        "PyKrige": timed(lambda: pykrige.execute("points", *GRID.T.copy(), backend="C", n_closest_points=32)),
        "gstat": gstat_krige("vgm(1, 'Exp', 100, 0.1)"),
    }
    beside("Exponential, 10,000 points to 250,000 cells", warm(lambda: krige(COORDS, VALUES, GRID, EXPONENTIAL)), peers)


def matern(_):
    model = Variogram("matern", 1, 100, 0.1, 0.8, 30, 0.5)
    peer = gstat_krige("vgm(1, 'Mat', 100, 0.1, kappa = 0.8, anis = c(30, 0.5))")
    beside("Anisotropic Matérn, likewise", warm(lambda: krige(COORDS, VALUES, GRID, model)), {"gstat": peer})


def peak(_):
    """The solve's floating-point rate on one core, beside that of a large matrix product."""
    neighbours, square = Index(COORDS).nearest(GRID, 32)[0], RNG.random((2000, 2000))
    ones, nowhere = np.ones(len(VALUES)), np.empty((len(GRID), 0))
    samples, packed = SampleArrays(COORDS, nowhere, VALUES, ones, 0 * ones), pack(Covariance.of(EXPONENTIAL))
    solve = warm(lambda: krige_moving(samples, GRID, nowhere, neighbours, UNUSED, packed, POINT, UNUSED))[1]
    search = warm(lambda: Index(COORDS).nearest(GRID, 32))[1]
    with serial_blas():
        product = 2 * 2000**3 / warm(lambda: square @ square)[1] / 1e9
    operations = 528 * 24 + sum(2 * (j - 1) * (34 - j) for j in range(1, 32))  # the semivariances, then Cholesky's
    rate = operations * len(GRID) / solve / 1e9
    print(
        f"\nSolve {solve:.3f} s, search {search:.3f} s; {rate:.1f} GFLOP/s, {rate / product:.0%} of BLAS' {product:.0f}"
    )


def variogram(_):
    import gstools

    edges, azimuths = np.linspace(0, 450, 16), [0, 45, 90, 135]
    table, seconds = in_gstat(
        "variogram(z ~ 1, samples, boundaries = seq(0, 450, 30), alpha = c(0, 45, 90, 135))", POINTS, FIELD, GRID[:2]
    )
    directions = np.column_stack([np.sin(np.radians(azimuths)), np.cos(np.radians(azimuths))])
    peers = {
        "gstat": (table.gamma.to_numpy(), seconds),
        "GSTools": timed(lambda: gstools.vario_estimate(POINTS.T, FIELD, edges, direction=directions)[1].ravel()),
    }
    ours = warm(lambda: experimental_variogram(POINTS, FIELD, boundaries=edges, azimuths=azimuths).semivariance)
    beside("Experimental variogram, 20,000 points, four directions", ours, peers)


def ga(_):
    table = pd.read_csv(Path(__file__).parents[1] / "data/meuse.csv")
    coords, zinc = table[["x", "y"]].to_numpy(float), table.zinc.to_numpy(float)
    settings = resolve({"preset": "paper"}).fit.model_dump() | {"fixed": {"nugget": 0}}
    found, ours = warm(lambda: fit_variogram(coords, zinc, **settings))
    tail, head = np.triu_indices(155, 1)
    east, north = (coords[head] - coords[tail]).T

    def nmse(scale, kappa, angle, ratio):
        sine, cosine = np.sin(np.radians(angle)), np.cos(np.radians(angle))
        h = np.hypot(east * sine + north * cosine, (east * cosine - north * sine) / ratio) / scale
        matrix = np.ones((156, 156))
        matrix[tail, head] = matrix[head, tail] = (
            h**kappa * special.kv(kappa, h) / 2 ** (kappa - 1) / special.gamma(kappa)
        )
        matrix[155, 155] = 0
        inverse = linalg.inv(matrix)[:155, :155]
        return np.mean((inverse @ zinc / inverse.diagonal()) ** 2) / zinc.var()

    with serial_blas():  # faster than threads at this size
        theirs = timed(lambda: [nmse(*each) for each in RNG.uniform([1, 0.01, 0, 0.01], [4440, 1, 180, 1], (1000, 4))])[
            1
        ]
    check = nmse(found.range, found.kappa, found.angle, found.ratio)
    print(f"\nGA on Meuse: {ours:.2f} s, NumPy {theirs:.2f} s, ratio {theirs / ours:.1f}; NumPy's NMSE {check:.4f}")


def anchors(_):
    samples, settings = Readings.plain(COORDS[:5000], VALUES[:5000]).merged(), resolve({"preset": "local"}).local
    fit_field(samples, Variogram("spherical"), settings.but(anchors=1), settings.fit, 0)
    (field, _), seconds = timed(lambda: fit_field(samples, Variogram("spherical"), settings, settings.fit, 0))
    print(f"\nLocal variograms and fits at {len(field.anchors)} anchors on 5,000 points: {seconds:.1f} s")


def simulated(coords, values, grid, count):
    simulator = Simulator(Readings.plain(coords, values).merged(), Covariance.of(EXPONENTIAL), count, seed=0)
    mean, cells = krige(coords, values, grid, EXPONENTIAL)[0], Places.at(grid)
    return mean[:, None] + simulator.errors(cells) + simulator.noise(cells)


def simulation(_):
    coords, values, grid = COORDS[:1000], VALUES[:1000], GRID.reshape(500, 500, 2)[::3, ::3].reshape(-1, 2)
    for count in (1, 100):
        expression = (
            f"krige(z ~ 1, samples, targets, vgm(1, 'Exp', 100, 0.1), nmax = 32, nsim = {count}, debug.level = 0)@data"
        )
        table, theirs = in_gstat(expression, coords, values, grid)
        found, ours = warm(lambda count=count: simulated(coords, values, grid, count))
        mean, variance = krige(coords, values, grid, EXPONENTIAL)
        spreads = [np.mean((each - mean[:, None]) ** 2) / variance.mean() for each in (found, table.to_numpy())]
        print(f"\n{count} × {len(grid):,} cells: {ours:.2f} s, gstat {theirs:.2f} s, ratio {theirs / ours:.1f}")
        print(f"Their variance over the kriging variance: {spreads[0]:.3f}, gstat {spreads[1]:.3f}")


def automatic(folder):
    AutoKriging().fit(COORDS[:100], VALUES[:100])
    rows = {}
    for name in ("baja-depth", "rio-magnetic", "heaton"):
        ((coords, values, targets, truth),) = splits(folder / f"{name}.csv")
        start = time.perf_counter()
        ours = AutoKriging().fit(coords, values).predict(targets, return_std=True)[0]
        middle = time.perf_counter()
        theirs = gpboost(coords, values, targets, kappas=(1.5,))[0]
        errors = [np.sqrt(np.mean((mean - truth) ** 2)) for mean in (ours, theirs)]
        rows[name] = [middle - start, time.perf_counter() - middle, *errors]
        print(name, np.round(rows[name], 2), flush=True)
    table = pd.DataFrame(rows, index=["seconds", "GPBoost's seconds", "RMSE", "GPBoost's RMSE"]).T
    show(f"Fit and predict: {table.iloc[:, 1].sum() / table.seconds.sum():.1f} times as fast in total", table)


WORK = {each.__name__: each for each in (exponential, matern, peak, variogram, ga, anchors, simulation, automatic)}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=WORK)
    parser.add_argument("--cases", type=Path, help="a folder with baja-depth, rio-magnetic and heaton, for `automatic`")
    options = parser.parse_args()
    warnings.simplefilter("ignore", UserWarning)
    for name in options.only or [name for name in WORK if name != "automatic" or options.cases]:
        WORK[name](options.cases)
