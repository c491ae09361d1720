"""Simulates a leak and six years of its monitoring, reports on it, and asks where to drill next."""

import shlex
import subprocess
import sys
import warnings
from pathlib import Path

import geopandas
import numpy as np
import pandas as pd
import shapely
from simulated_plume import HEIGHT, WIDTH, Plume, cells, half_years

FOLDER = Path(__file__).resolve().parents[1] / "out/plume"
CRS, ORIGIN = "EPSG:27700", np.array([451_000, 331_000])
LIMIT = 10  # µg/L
# Twenty wells were drilled around the leak at the start. None lies far downstream.
WELLS = np.array([
    [46, 43], [58, 49], [72, 52], [88, 50], [104, 49], [22, 38], [30, 58], [34, 22], [52, 66], [56, 24],
    [70, 36], [78, 72], [84, 26], [100, 68], [112, 30], [124, 58], [14, 76], [60, 90], [12, 12], [170, 14],
], float)  # fmt: skip

_READ = f"results.csv --sites wells.csv --crs {CRS} --value result --exceed {LIMIT} --mask site.geojson"
COMMANDS = (
    f"map {_READ} --by analyte --heads level --at all --site-plan plan.dxf "
    "--set plume.porosity=0.25 --set plume.thickness=3 --direct --out maps",
    f"advise {_READ} --where analyte=benzene --site-plan plan.dxf --add 4 --drop 2 --direct --out advice",
)


def write_inputs(folder: Path, plume: Plume, rounds: int = 12) -> None:
    rng, dates = np.random.default_rng(0), half_years(rounds)
    benzene = plume.readings(WELLS, dates, rng)
    heads = np.concatenate([plume.head(WELLS, date) for date in dates]) + rng.normal(0, 0.01, len(benzene))
    analytes = [
        benzene.assign(analyte="benzene", unit="ug/L"),
        benzene.assign(analyte="level", value=heads.round(2), unit="m"),
    ]
    results = pd.concat(analytes).rename(columns={"value": "result"})
    results[["well", "date", "analyte", "result", "unit"]].to_csv(folder / "results.csv", index=False)
    wells = benzene.drop_duplicates("well")
    wells[["well"]].assign(easting=wells.x + ORIGIN[0], northing=wells.y + ORIGIN[1]).to_csv(
        folder / "wells.csv", index=False
    )
    fence = geopandas.GeoSeries([shapely.box(0, 0, WIDTH, HEIGHT)], crs=CRS).translate(*ORIGIN)
    fence.to_file(folder / "site.geojson")
    buildings = [shapely.box(*each).boundary for each in ((36, 46, 44, 54), (110, 76, 160, 94), (140, 24, 185, 40))]
    road = [shapely.LineString([(0, y), (WIDTH, y)]) for y in (2, 8)]
    with warnings.catch_warnings(action="ignore"):  # that a drawing has no CRS
        geopandas.GeoSeries([*buildings, *road]).translate(*ORIGIN).to_file(folder / "plan.dxf", driver="DXF")


def main() -> None:
    FOLDER.mkdir(parents=True, exist_ok=True)
    write_inputs(FOLDER, plume := Plume())
    for command in COMMANDS:
        print(f"\n$ krigeflow {command}", flush=True)
        subprocess.run([sys.executable, "-m", "krigeflow", *shlex.split(command)], cwd=FOLDER, check=True)
    table = pd.read_csv(FOLDER / "maps/benzene/plume.csv")
    table["true_area"] = [(plume.concentration(cells(), np.datetime64(date)) > LIMIT).sum() for date in table.date]
    print(f"\nThe area over {LIMIT} µg/L in square metres, beside the simulation's own:")
    print(
        table[["date", "area", "area_low", "area_high", "true_area", "closed"]].to_string(
            index=False, float_format="%.0f"
        )
    )
    print(f"\nOpen {FOLDER / 'maps/benzene/report.html'} and {FOLDER / 'advice/report.html'}")


if __name__ == "__main__":
    main()
