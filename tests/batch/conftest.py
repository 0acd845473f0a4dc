import pytest

from tests.helpers import era5, write_forcing


@pytest.fixture(scope="session")
def weather():
    return era5(240, 6, 8, "2021-06-01T00:00")


@pytest.fixture
def project(tmp_path, weather):
    """A folder with ten days of ERA5 in five files, from 00 UTC as the CDS gives them."""
    write_forcing(tmp_path, weather)
    return tmp_path
