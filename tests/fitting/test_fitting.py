import numpy as np
import pytest
from fields import JURA, gaussian_field, meuse, scattered, spherical, turn_between

from krigeflow import Variogram, fit_variogram, krige
from krigeflow.covariance.experimental import ExperimentalVariogram
from krigeflow.fitting.objectives import OBJECTIVES
from krigeflow.fitting.optimisers import OPTIMISERS

COORDS = scattered(600)
FIELD = gaussian_field(COORDS, 12, angle=60, ratio=0.3, nugget=0.05, seed=2)


def exact_table(variogram):
    lags = np.linspace(1, 90, 30)
    return ExperimentalVariogram.from_table(lags, variogram(lags), np.full(30, 100))


@pytest.mark.parametrize("optimiser", OPTIMISERS)
def test_every_optimiser_reaches_the_published_jura_fit(optimiser):
    start = {"range": 1.4, "psill": 70, "nugget": 10}
    found = fit_variogram(
        JURA, model="spherical", optimiser=optimiser, start=start, polish=False, ga={"generations": 80}
    )
    assert (found.range, found.psill, found.nugget) == pytest.approx((1.362, 74.802, 10.572), rel=0.01)


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_every_objective_recovers_a_planted_anisotropy(objective):
    found = fit_variogram(
        COORDS, FIELD, "exponential", objective=objective, neighbours=12, lags={"cutoff": 15}, ga={"crowding": True}
    )
    assert turn_between(found.angle, 60) < 12
    assert 0.1 < found.ratio < 0.55
    assert found(3, azimuth=150) == pytest.approx(0.05 + 1 - np.exp(-3 / 3.6), rel=0.35)


def test_the_likelihood_recovers_range_sill_and_smoothness():
    found = fit_variogram(COORDS, FIELD)
    assert found.practical_range == pytest.approx(36, rel=0.35)
    assert found.sill == pytest.approx(1.05, rel=0.25)
    assert 0.3 < found.kappa < 0.9


@pytest.mark.parametrize("optimiser", OPTIMISERS)
@pytest.mark.parametrize("objective", OBJECTIVES)
def test_any_objective_runs_with_any_optimiser_that_suits_it(objective, optimiser):
    coords, zinc = meuse()
    options = {
        "objective": objective,
        "optimiser": optimiser,
        "fixed": {"angle": 40, "ratio": 0.5},
        "bounds": {"range": (300, 900)},
    }
    options |= {"ga": {"population": 8, "generations": 3}, "walk": {"directions": 20}, "polish": False}
    if objective in ("fio", "likelihood") and OPTIMISERS[optimiser].needs_residuals:
        with pytest.raises(ValueError, match="needs a sum of squares"):
            fit_variogram(coords, zinc, **options)
    else:
        found = fit_variogram(coords[:80], zinc[:80], "spherical", **options)
        assert (found.angle, found.ratio) == (40, 0.5) and 300 <= found.range <= 900
        assert 0.3 < found.sill / zinc[:80].var() < 6


@pytest.mark.parametrize("objective", ["likelihood", "leave-one-out", "cressie", "fio"])
@pytest.mark.parametrize("fixed", [{"nugget": 9000.0}, {"psill": 90_000.0}, {"kappa": 0.777}])
def test_a_fixed_parameter_is_exactly_what_was_given(objective, fixed):
    found = fit_variogram(
        *meuse(), objective=objective, fixed=fixed, ga={"population": 6, "generations": 2}, polish=False
    )
    assert fixed.items() <= vars(found).items()


def test_the_model_type_is_a_gene():
    for truth in ("spherical", "exponential", "gaussian"):
        table = exact_table(Variogram(truth, 5, 30, 1))
        assert (
            fit_variogram(
                table, model=["spherical", "exponential", "gaussian"], ga={"crowding": True, "generations": 60}
            ).model
            == truth
        )


@pytest.mark.parametrize(
    "truth",
    [
        Variogram("spherical", 2, 12, 0.5) + Variogram("spherical", 3, 70),
        Variogram("power", 2, 30, 0.5, kappa=1.4),
        Variogram("bounded-linear", 2, 30, 0.5),
    ],
)
def test_nested_unbounded_and_cut_off_curves_are_recovered(truth):
    table, model = exact_table(truth), "+".join(part.model for part in truth.structures)
    found = fit_variogram(table, model=model, optimiser="levenberg-marquardt")
    np.testing.assert_allclose(found(table.lag), table.semivariance, rtol=1e-3)


def test_reweighting_ends_where_its_weights_are_those_of_its_result():
    found = fit_variogram(JURA, model="spherical", objective="reweighted", optimiser="gauss-newton", polish=False)
    weighted = JURA.pairs / found(JURA.lag) ** 2 * (JURA.semivariance - found(JURA.lag))
    assert abs(weighted.sum()) < 1e-3 * np.abs(weighted).sum()  # the normal equation of the nugget


def test_the_sill_is_calibrated_after_a_search_that_is_blind_to_it():
    coords, zinc = (column[:70] for column in meuse())
    found = fit_variogram(coords, zinc, objective="leave-one-out", fixed={"nugget": 0})
    others = ~np.eye(70, dtype=bool)
    mean, variance = np.hstack([krige(coords[o], zinc[o], coords[~o], found, None) for o in others])
    assert found.nugget == 0
    assert np.mean((zinc - mean) ** 2 / variance) == pytest.approx(1)


def test_fio_holds_the_sill_to_the_variance():
    values = gaussian_field(COORDS[:150], 30, correlation=spherical)
    found = fit_variogram(
        COORDS[:150], values, "spherical", objective="fio", sill_is_variance=True, ga={"generations": 3}
    )
    assert found.sill == pytest.approx(values.var())


def test_the_spread_of_repeats_becomes_a_nugget():
    coords = np.repeat(COORDS[:120], 3, axis=0)
    values = np.repeat(FIELD[:120], 3) + np.random.default_rng(0).normal(0, 0.5, 360)
    found = fit_variogram(coords, values, objective="leave-one-out", fixed={"nugget": 0}, ga={"generations": 3})
    assert found.nugget == pytest.approx(0.25, rel=0.3)


def test_one_pair_that_disagrees_gives_no_nugget():
    coords, values = np.vstack([COORDS[:40], COORDS[:1]]), np.append(FIELD[:40], FIELD[0] + 30)
    assert fit_variogram(coords, values, fixed={"nugget": 0}, ga={"generations": 3}).nugget == 0


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        ({"fixed": {"rang": 1}}, "use 'range'"),
        ({"fixed": {"ratio": 3}}, "ratio"),
        ({"bounds": {"range": (9, 1)}}, "rise"),
        ({"optimizer": "ga"}, "use 'optimiser'"),
        ({"objective": "likelihood"}, "give coords and values"),
    ],
)
def test_bad_options_name_the_remedy(options, complaint):
    with pytest.raises(ValueError, match=complaint):
        fit_variogram(JURA, **options)
