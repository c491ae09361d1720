"""One Prefect server for all these tests, on PostgreSQL and behind a password, as Compose runs it."""

import os
import shutil

import pytest
import s3fs
import yaml
from live import images
from live.commands import DATABASE_PASSWORD, LOGIN, Prefect
from live.images import ROOT
from regions import published, rasters, survey_text, write_region
from servers import postgres, prefect_server, s3_server


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """For `--dist loadgroup`: one worker builds the image, and starts on that at once. The others go file by file."""
    items.sort(key=lambda item: "image" not in item.fixturenames)
    for item in items:
        item.add_marker(pytest.mark.xdist_group("image" if "image" in item.fixturenames else item.path.stem))


@pytest.fixture(scope="session")
def prefect(tmp_path_factory):
    folder = tmp_path_factory.mktemp("server")
    as_composed = yaml.safe_load((ROOT / "docker/compose.yaml").read_text())["services"]["server"]["environment"]
    with postgres(folder / "postgres.log", DATABASE_PASSWORD) as database:
        env = as_composed | {
            "PREFECT_SERVER_DATABASE_CONNECTION_URL": database,
            "PREFECT_SERVER_API_AUTH_STRING": LOGIN,
            "PREFECT_SERVER_SERVICES_SCHEDULER_LOOP_SECONDS": "5",
            "PREFECT_SERVER_DEPLOYMENTS_CONCURRENCY_SLOT_WAIT_SECONDS": "2",
        }
        with prefect_server(folder, env) as url:
            yield Prefect(url)


@pytest.fixture(scope="session")
def s3(tmp_path_factory):
    with s3_server(tmp_path_factory.mktemp("s3")) as env, pytest.MonkeyPatch.context() as patch:
        for name, value in env.items():
            patch.setenv(name, value)
        fs = s3fs.S3FileSystem(use_listings_cache=False)
        fs.mkdir("bucket")
        yield fs


@pytest.fixture(scope="session")
def local_rasters(prefect, tmp_path_factory):
    """The digests of the plain survey's rasters, from a run in one process."""
    folder = tmp_path_factory.mktemp("local")
    region = write_region(folder, settings={"store": "store"})
    (folder / "inbox/a.csv").write_text(survey_text())
    prefect.run_region(region)
    return rasters(published(folder / "maps"))


@pytest.fixture(scope="session")
def image(tmp_path_factory, as_root):
    """The folder that holds the built image."""
    images.build(folder := tmp_path_factory.mktemp("image"))
    yield folder
    for name in ("base", "images"):  # gigabytes, which pytest would keep
        shutil.rmtree(folder / name, ignore_errors=True)


@pytest.fixture(scope="session")
def as_root():
    if os.geteuid():
        assert not os.environ.get("CI"), "CI must run these tests, which need root"
        pytest.skip("mounting a disk and building the image need root")
