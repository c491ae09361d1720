from pathlib import Path

import pytest
from regions import write_region

from krigeflow.errors import InputError
from krigeflow.flows.unattended.pools import Pool
from krigeflow.region.description import read_regions

ROOT = Path(__file__).parents[2]


def test_paths_are_relative_to_the_file(tmp_path):
    (region,) = read_regions([str(write_region(tmp_path, settings={"store": "cache"}))])
    assert (region.surveys, region.out) == (str(tmp_path / "inbox"), str(tmp_path / "maps"))
    assert region.resolved().store == str(tmp_path / "cache")
    assert (region.combine, region.ledger_url) == (None, str(tmp_path / "maps-ledger"))


@pytest.mark.parametrize("path", ["configs/regions/meuse.yaml", "docker/region.yaml", "docker/kubernetes/region.yaml"])
def test_the_examples_are_sound(path):
    assert read_regions([str(ROOT / path)])[0].name == "meuse"


@pytest.mark.parametrize(
    ("keys", "complaint"),
    [
        ({"out": None}, "has no out"),
        ({"out": "inbox/"}, "one folder"),
        ({"ledger": "maps/ledger"}, "apart from out"),
        ({"out": "s3://bucket"}, "with `ledger`"),
        ({"publish": "sometimes"}, "'checked'"),
        ({"sources": {"lab": {"database": "postgresql://me:hunter2@db/lab", "query": "select 1"}}}, "VARIABLE"),
        ({"sources": {"lab": {"url": "https://example.org/a.csv?api_key=hunter2"}}}, "VARIABLE"),
        ({"sources": {"lab": {"database": "sqlite:///lab.db"}}}, "and a query"),
        ({"sources": {"../lab": {"url": "$LAB"}}}, "cannot name a source"),
        ({"name": "a/b"}, "cannot name"),
        ({"shedule": "0 6 * * *"}, "'schedule'"),
        ({"schedule": "daily"}, "no cron line"),
        ({"schedule": "0 25 * * *"}, "no cron line"),
        ({"schedule": "0 6 * * 5L"}, "that Prefect takes"),
        ({"schedule": "0 6 LW * *"}, "that Prefect takes"),
        ({"expect_every": 35}, "such as 12h, 35d"),
        ({"timezone": "Mars/Olympus"}, "timezone"),
        ({"combine": 90}, "window such as"),
        ({"keep_runs": 0}, "keep_runs"),
        ({"settings": {"clusterz": 2}}, "'clusters'"),
        ({"settings": {"execution": {"dask": "local", "containers": True}}}, "one of the two"),
        ({"surveys": "s3://key:hunter2@bucket/inbox"}, "password"),
        ({"settings": {"store": "s3://key:hunter2@bucket/store"}}, "password"),
    ],
)
def test_a_bad_region_is_refused_in_a_sentence(tmp_path, keys, complaint):
    with pytest.raises(InputError, match=complaint) as refusal:
        read_regions([str(write_region(tmp_path, **keys))])
    assert "region.yaml" in str(refusal.value)
    assert "hunter2" not in str(refusal.value)


def test_regions_share_neither_name_nor_maps(tmp_path):
    first = str(write_region(tmp_path / "a"))
    with pytest.raises(InputError, match="same name"):
        read_regions([first, str(write_region(tmp_path / "b"))])
    with pytest.raises(InputError, match="same out"):
        read_regions([first, str(write_region(tmp_path / "b", "other", out="../a/maps"))])


def test_flags_that_a_pool_would_ignore_are_refused():
    with pytest.raises(InputError, match="--image means nothing"):
        Pool("pool", image="krigeflow")
    with pytest.raises(InputError, match="'kubernetes'"):
        Pool("pool", "kubernets")
