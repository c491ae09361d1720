"""Surveys that break kriging programs, each with what a right map of it looks like.

A case returns its coordinates, its values, and a check. The check gets a function from targets to their mean and
standard deviation, and the warnings as one text. The library's tests and the flow's run the same cases.
"""

import numpy as np
from fields import lattice, rmse, scattered, waves

GRID = lattice(21, 5, 95)


def noise(count, size=1.0):
    return np.random.default_rng(1).normal(0, size, count)


def repeated_sites():
    sites = scattered(70)
    coords = np.vstack([sites, sites, sites + 1e-6, sites[:9]])
    values = waves(coords) + noise(len(coords), 0.5)
    values[-9:] = values[:9]

    def check(predict, warnings):
        assert rmse(predict(GRID)[0], waves(GRID)) < 0.8
        assert 0.35 < np.median(predict(sites)[1]) < 0.9  # a new measurement there still has the repeats' spread

    return coords, values, check


def one_line():
    coords = np.linspace([0, 20], [100, 80], 90)

    def check(predict, warnings):
        assert np.abs(predict(GRID)[0] - 10).max() < 8
        on, near, far = predict(np.array([[50.0, 50], [47, 55], [35, 75]]))[1]
        assert on < near <= far * 1.01

    return coords, waves(coords) + noise(90, 0.05), check


def transects():
    coords = np.array([[x, y] for x in (0, 25, 50, 75, 100) for y in np.linspace(0, 100, 120)])

    def check(predict, warnings):
        mean, std = predict(GRID)
        assert rmse(mean, waves(GRID)) < 0.4 * waves(GRID).std()
        assert np.quantile(np.abs(np.diff((mean - waves(GRID)).reshape(21, 21), axis=0)), 0.9) < 0.5  # no stripes
        off_line = np.abs((GRID[:, 0] + 12.5) % 25 - 12.5)
        assert np.median(std[off_line > 9]) > 1.3 * np.median(std[off_line < 2])

    return coords, waves(coords) + noise(600, 0.05), check


def constant():
    def check(predict, warnings):
        mean, std = predict(GRID)
        assert (mean == 7.25).all() and not std.any() and "same value" in warnings

    return scattered(60), np.full(60, 7.25), check


def constant_zone():
    coords = scattered(240)

    def check(predict, warnings):
        assert np.abs(predict(GRID[GRID[:, 0] < 30])[0] - 4).max() < 0.5

    return coords, np.where(coords[:, 0] < 50, 4, waves(coords)), check


def mostly_zeros():
    coords, patches = scattered(300), np.array([[25.0, 30], [70, 70]])
    distance = np.linalg.norm(coords[:, None] - patches, axis=2).min(axis=1)

    def check(predict, warnings):
        assert predict(patches)[0].min() > 12
        assert np.abs(predict(np.array([[80.0, 15], [15, 85]]))[0]).max() < 2

    return coords, np.maximum(30 - 0.25 * distance**2, 0), check


def pure_noise():
    values = 5 + noise(200)

    def check(predict, warnings):
        mean, std = predict(GRID)
        assert mean.std() < 0.2 and abs(mean.mean() - values.mean()) < 0.1
        assert abs(std.mean() - values.std()) < 0.15 and std.std() < 0.1
        assert "no spatial structure" in warnings

    return scattered(200), values, check


def smooth_without_noise():
    coords = scattered(250)

    def check(predict, warnings):
        mean, std = predict(GRID)
        assert rmse(mean, waves(GRID)) < 0.3 and (std >= 0).all()

    return coords, waves(coords), check


def few_points():
    coords = scattered(8)

    def check(predict, warnings):
        assert np.abs(predict(GRID)[0] - 10).max() < 9 and "only 8 sites" in warnings

    return coords, waves(coords), check


CASES = [
    repeated_sites,
    one_line,
    transects,
    constant,
    constant_zone,
    mostly_zeros,
    pure_noise,
    smooth_without_noise,
    few_points,
]

# Each takes coordinates to other units, and has a factor for the values.
CHANGES_OF_UNIT = {
    "tiny values": (lambda coords: coords, 1e-9),
    "huge values": (lambda coords: coords, 1e9),
    "far origin": (lambda coords: coords + 1e7, 1),
    "kilometres": (lambda coords: coords / 1000, 1),
}
