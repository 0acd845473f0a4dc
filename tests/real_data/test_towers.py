"""The targets that docs/validation.md reports on. These skip where ../shared is absent."""

import numpy as np
import pytest

from benchmarks import sites, towers

pytestmark = [pytest.mark.usefixtures("data"), pytest.mark.filterwarnings("ignore::gridet.errors.GridetWarning")]


def test_water_balance_beats_the_regression_at_five_towers():
    six = sites.all_sites()
    scores = [
        towers.rmse(towers.errors(site, towers.predictions(site, [other for other in six if other is not site])))
        for site in six
    ]
    assert np.median([score["water_balance"] for score in scores]) <= 35
    assert sum(score["water_balance"] < score["shortwave regression"] for score in scores) >= 5


def test_rutter_and_gash_agree():
    rutter, gash, _ = towers.rutter_and_gash(sites.tharandt())
    assert gash == pytest.approx(rutter, rel=0.1)


@pytest.mark.parametrize("cover", ["grassland", "cropland", "mixed_forest", towers.FOREST_AND_FIELDS])
def test_gothenburg(cover):
    hourly, daily, _, correlation = towers.gothenburg(cover)
    assert hourly == pytest.approx(610, rel=0.2)
    assert daily == pytest.approx(hourly, rel=0.1)
    assert correlation >= 0.85


def test_the_thermal_tower():
    assert towers.rmse(towers.thermal_error(soil_heat_flux=None)) <= 60
