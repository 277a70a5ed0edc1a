import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

os.environ.setdefault("MPLBACKEND", "Agg")
DATA = Path(os.environ.get("MCSIM_DATA", Path(__file__).resolve().parents[2] / "shared" / "data"))

settings.register_profile(
    "quick",
    max_examples=25,
    deadline=None,
    derandomize=True,
    database=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("quick")


def pytest_report_header():
    if not DATA.is_dir():
        return f"no public data in {DATA} (set MCSIM_DATA): the applications run on made-up files"


@pytest.fixture(scope="session")
def data_folder():
    """For values that only the real data give. The same code also runs on `made_up_folder`."""
    if not DATA.is_dir():
        if "MCSIM_DATA" in os.environ:
            pytest.fail(f"MCSIM_DATA names {DATA}, which is not a folder")
        pytest.skip("these values need the public data sets; set MCSIM_DATA to their folder")
    return DATA


@pytest.fixture(scope="session")
def made_up_folder(tmp_path_factory):
    from tests.papers import made_up

    return made_up.write_all(tmp_path_factory.mktemp("data"))
