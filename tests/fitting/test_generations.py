import numpy as np
import pytest
from fields import gaussian_field, lattice, scattered
from scipy.optimize import minimize

from krigeflow import Variogram
from krigeflow.covariance.parts import Covariance
from krigeflow.fitting.fit import FitSettings
from krigeflow.fitting.inputs import FitInputs
from krigeflow.fitting.objectives import OBJECTIVES
from krigeflow.fitting.objectives.predictions import Predictions
from krigeflow.fitting.optimisers.genetic import genetic_algorithm
from krigeflow.fitting.optimisers.polish import polish
from krigeflow.fitting.problem import Problem
from krigeflow.model.recipe import Recipe
from krigeflow.neighbours.conditioning import from_earlier_ones
from krigeflow.neighbours.neighbourhood import NeighbourhoodSettings
from krigeflow.readings.record import Readings
from krigeflow.selection.cross_validation import cross_validate
from krigeflow.selection.folds import make_folds
from krigeflow.settings.run import resolve

VARIOGRAMS = [
    *(Variogram("matern", 1 + n, 5 + 3 * n, 0.02 * n, 0.3 + 0.1 * n, 20 * n, 1 - 0.1 * n) for n in range(8)),
    Variogram("spherical", 1, 30, 0.1) + Variogram("exponential", 2, 4, angle=70, ratio=0.4),
    Variogram(psill=0, nugget=1),
    Variogram("linear", 1, 10),
]
COVARIANCES = list(map(Covariance.of, VARIOGRAMS))


def problem_of(coords, objective, seed=0, **settings):
    samples = Readings.plain(coords, gaussian_field(coords, 12, angle=60, ratio=0.4, nugget=0.1, seed=seed)).merged()
    inputs = FitInputs(samples, FitSettings(objective=objective, **settings), NeighbourhoodSettings(), seed)
    return Problem(OBJECTIVES[objective](inputs), round_kappa=True)


@pytest.mark.parametrize("coords", [scattered(6), scattered(700), lattice(20)], ids=["few", "many", "regular"])
def test_variograms_krige_together_as_they_do_alone(coords):
    coords = np.vstack([coords, coords[:3]])  # some sites have two readings
    samples = Readings.plain(coords, np.sin(np.arange(len(coords)))).merged()
    lists = Predictions(samples, from_earlier_ones(samples, 2000, 20, 0))
    alone = np.concatenate([lists.errors([each]) for each in COVARIANCES], axis=1)
    np.testing.assert_allclose(lists.errors(COVARIANCES), alone, atol=1e-9)


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_a_generation_costs_what_its_individuals_do(objective):
    found = problem_of(scattered(120), objective).objective
    assert found.costs(COVARIANCES) == pytest.approx([found.costs([each])[0] for each in COVARIANCES], rel=1e-9)


def test_no_individual_is_scored_twice():
    problem, scored = problem_of(scattered(50), "likelihood", ga={"crossover": 0.3}), []
    costs = problem.objective.costs
    problem.objective.costs = lambda variograms: scored.extend(variograms) or costs(variograms)
    genetic_algorithm(problem)
    assert 100 < len(scored) == len(set(scored)) < 50 * 20


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    "settings",
    [{"log_scale": True}, {}, {"log_scale": True, "fixed": {"nugget": 0.1}}, {"model": ["spherical", "exponential"]}],
    ids=["log", "linear", "pinned", "models"],
)
def test_fisher_scoring_ends_where_a_long_simplex_search_gains_little(settings, seed):
    problem = problem_of(scattered(600, seed), "likelihood", seed, ga={"population": 16, "generations": 4}, **settings)
    best = polish(problem, genetic_algorithm(problem))
    longer = minimize(problem.cost, best, method="Nelder-Mead", options={"maxfev": 300})
    gain = (problem.cost(best) - longer.fun) * problem.objective.observations
    assert gain < 0.2  # units of deviance


@pytest.mark.parametrize("zones", [{"clusters": 2}, {"local_models": True}])
def test_reusing_the_folds_whole_fits_changes_nothing(zones):
    settings, rows = resolve({}), Readings.plain(scattered(120), gaussian_field(scattered(120), 15))
    folds, recipe = make_folds(rows, settings.validation, 0), Recipe(method=settings.method(), **zones)
    known = cross_validate(rows, folds, recipe.stationary, True).wholes
    reused, afresh = cross_validate(rows, folds, recipe, True, known), cross_validate(rows, folds, recipe, True)
    assert all(known) and reused.wholes == afresh.wholes
    assert all((ours.mean == theirs.mean).all() for ours, theirs in zip(reused.latents, afresh.latents, strict=True))
