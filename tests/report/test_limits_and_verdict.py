import numpy as np
import pandas as pd
import pytest
from fields import FEW_CHOICES, QUICK, gaussian_field, scattered, waves
from regions import published, write_region

from krigeflow.region.description import read_regions

PLAIN = QUICK | {"preset": "paper", "clusters": 1, "outliers": "keep", "nugget": True, "map.cell": 4}
COORDS = scattered(40).round(1)
WELLS = pd.DataFrame({"well": [f"W{n}" for n in range(40)], "x": COORDS[:, 0], "y": COORDS[:, 1]})
NITRATE = waves(COORDS).round(1)


def sites(done):
    return pd.read_csv(done.folder / "sites.csv", keep_default_na=False).set_index("site")


def test_each_sites_newest_reading_is_checked_against_the_limits(krigeflow):
    newest = [50, 51, "<100", "<50", ">60", ">20", "<2", 4, *NITRATE[8:]]
    earlier = WELLS.assign(date="2025-01-01", value=[99, *NITRATE[1:]])
    twin = WELLS[8:9].assign(well="W8 deep", date="2025-02-01", value=70)
    pd.concat([WELLS.assign(date="2025-02-01", value=newest), earlier, twin]).to_csv("a.csv", index=False)
    done = krigeflow("map", "a.csv", "--exceed", 50, "--below", 4, settings=PLAIN)
    table = sites(done)
    assert table.over_50[:8].tolist() == ["no", "yes", "unknown", "no", "yes", "unknown", "no", "no"]
    assert table.under_4[:8].tolist() == ["no", "no", "unknown", "unknown", "no", "no", "yes", "no"]
    assert table.loc["W2", ["readings", "date", "value", "censored", "sign"]].tolist() == [
        2,
        "2025-02-01",
        100,
        "yes",
        "<",
    ]
    assert table.over_50[["W8", "W8 deep"]].tolist() == ["no", "yes"]
    assert "over the limit of 50 at 3 sites: W8 deep with 70, W4 with >60, W1 with 51" in done.err
    assert done.run["limits"] == [
        {"side": "over", "limit": 50, "sites": 3, "unknown": 2},
        {"side": "under", "limit": 4, "sites": 1, "unknown": 2},
    ]
    assert "sites over 50: 3, and cannot tell at 2" in done.out


def test_below_is_the_other_side_of_exceed(krigeflow, save):
    done = krigeflow("map", save(COORDS, NITRATE), "--exceed", 9, "--below", 9, settings=PLAIN)
    (under, centres), (over, _) = done.raster("below_9"), done.raster("exceed_9")
    np.testing.assert_allclose((under + over)[np.isfinite(over)], 1, atol=1e-6)
    assert np.nanmean(under[waves(centres) < 7]) > 0.9


def test_a_variable_that_cannot_be_mapped_is_still_checked(krigeflow):
    WELLS.assign(nitrate=NITRATE, benzene=[7, 0.1, *[""] * 38]).to_csv("a.csv", index=False)
    alone = krigeflow("map", "a.csv", "--value", "benzene", "--exceed", 1)
    assert alone.status == 2 and "too few" in alone.err and "W0 with 7" in alone.err
    both = krigeflow(
        "map", "a.csv", "--value", "benzene", "--value", "nitrate", settings=PLAIN | {"variables.benzene.map.exceed": 1}
    )
    assert "W0 with 7" in both.run["skipped"]["benzene"]
    assert pd.read_csv(both.folder / "benzene/sites.csv").over_1.tolist() == ["yes", "no"]


def test_a_spill_is_named_and_a_dropped_one_too(krigeflow):
    WELLS.assign(nitrate=[186, *NITRATE[1:]]).to_csv("a.csv", index=False)
    done = krigeflow("map", "a.csv", "--exceed", 50, "--cell", 4, settings=FEW_CHOICES)
    assert sites(done).query("suspect == 'yes'").index.tolist() == ["W0"] and "186 at W0 is suspect" in done.err
    chance, centres = done.raster("exceed_50")
    assert chance[np.hypot(*(centres - COORDS[0]).T).argmin()] > 0.5
    assert done.run["verdict"]["grade"] == "care" and "W0" in done.run["verdict"]["reasons"][0]

    dropped = krigeflow("map", "a.csv", "--exceed", 50, settings=PLAIN | {"outliers": "z-score"})
    assert "does not show them: W0 with 186" in dropped.err and sites(dropped).over_50["W0"] == "yes"


def test_a_spill_does_not_block_its_regions_map(server, tmp_path):
    from krigeflow.flows.unattended.region import map_region

    region = write_region(tmp_path, max_rmse=3, settle_seconds=0.1, settings={"outliers": "suspect", "clusters": 1})
    WELLS.assign(x=180_000 + 10 * WELLS.x, y=330_000 + 10 * WELLS.y, value=[186, *NITRATE[1:]]).to_csv(
        tmp_path / "inbox/a.csv", index=False
    )
    map_region(read_regions([str(region)])[0].model_dump(mode="json"))
    assert published(tmp_path / "maps")["validation"]["rmse"] > 20


def test_a_dense_survey_with_no_names_lists_only_its_suspects(krigeflow, save):
    coords = scattered(1200)
    done = krigeflow(
        "map",
        save(coords, [900, *waves(coords)[1:]]),
        settings=PLAIN | {"outliers": "suspect", "kriging.neighbours": 16},
    )
    assert sites(done).value.tolist() == [900]


@pytest.mark.parametrize(
    ("nugget", "more", "grade", "reason"),
    [
        (0.02, {}, "fit", "explains"),
        (1.0, {}, "care", "broad pattern"),
        (500, {}, "unfit", "no better than the mean"),
        (0.02, {"calibrate": False, "fit.fixed": {"psill": 0.01, "nugget": 0.001}}, "unfit", "intervals held"),
    ],
)
def test_the_grade_follows_the_skill_and_the_intervals(krigeflow, save, nugget, more, grade, reason):
    coords = scattered(150)
    settings = FEW_CHOICES | {"clusters": 1, "map.cell": 5} | more
    done = krigeflow("map", save(coords, gaussian_field(coords, 40, nugget=nugget)), settings=settings)
    assert done.run["verdict"]["grade"] == grade and reason in done.run["verdict"]["reasons"][0]
    assert done.run["verdict"]["reasons"][0] in done.out
