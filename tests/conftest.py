import os

import pytest


@pytest.fixture(scope="session", autouse=True)
def _own_home(tmp_path_factory):
    """No test touches the user's store, Prefect state or server."""
    for name in [name for name in os.environ if name.startswith("PREFECT_")]:
        del os.environ[name]
    os.environ["KRIGEFLOW_HOME"] = str(tmp_path_factory.mktemp("home"))
