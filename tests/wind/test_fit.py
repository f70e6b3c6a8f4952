"""The fit finds the wind that an independent simulation made."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from itoagc_gym.readers.series.deviation import read_deviation
from itoagc_gym.wind.fit.fit import fit_wind
from wind import made_wind
from wind.made_wind import save, source


def fit(tmp_path, times_s, power_mw, law="best", **settings):
    path = save(tmp_path / "wind.csv", t=times_s, MW=power_mw.round(4))
    return fit_wind(read_deviation(source(path, rating_mw=100, **settings)), law)


@pytest.mark.parametrize(
    ("law", "std_mw", "tau_s", "swell_mw"),
    [("gaussian", 5, 20, 0), ("laplace", 7, 5, 15), ("gamma", 4, 1, 15), ("beta", 17.8, 5, 0)],
)
def test_100_000_s_give_the_law_its_spread_and_its_time(tmp_path, law, std_mw, tau_s, swell_mw):
    times_s = np.arange(100_000)
    wind_mw = std_mw * getattr(made_wind, law)(np.random.default_rng(1), len(times_s), tau_s)
    found = fit(tmp_path, times_s, 40 + swell_mw * np.sin(times_s / 5000) + wind_mw)
    assert found.law.name == law
    assert found.std_mw == pytest.approx(std_mw, rel=0.05)
    assert 100 * np.sqrt(found.law.variance) == pytest.approx(std_mw, rel=0.05)
    assert found.correlation.time_s == pytest.approx(tau_s, rel=0.10)
    if law == "gamma":
        assert found.law.shape == pytest.approx(3, rel=0.15)
    assert found.cautions(step_s=1) == []


def test_gaps_and_jitter_leave_the_correlation_time_alone(tmp_path):
    rng = np.random.default_rng(2)
    fine = made_wind.gaussian(rng, 400_000, 30)  # every 0.1 s
    ticks = np.arange(10, len(fine) - 10, 10)
    ticks = (ticks + rng.integers(-1, 2, len(ticks)))[rng.random(len(ticks)) < 0.7]
    found = fit(tmp_path, ticks / 10, 50 + 5 * fine[ticks])
    assert found.correlation.time_s == pytest.approx(3, rel=0.1)


def test_two_humps_get_their_own_density(tmp_path):
    driver = made_wind.gaussian(np.random.default_rng(3), 20_000, 2)
    wind_mw = 5 * np.tanh(3 * driver) + driver
    found = fit(tmp_path, np.arange(len(driver)), 50 + wind_mw)
    assert found.law.name == "table"
    assert stats.kstest(wind_mw / 100, found.law.distribution().cdf).statistic < 0.05
    assert np.sqrt(found.law.variance) == pytest.approx(wind_mw.std() / 100, rel=0.01)


def test_the_moving_mean_is_centred_and_goes_by_time(tmp_path):
    times_s = np.r_[0:200, 210:400]
    power_mw = 50 + np.random.default_rng(4).normal(size=len(times_s))
    path = save(tmp_path / "wind.csv", t=times_s, MW=power_mw)
    series = pd.Series(power_mw, pd.to_datetime(times_s, unit="s"))
    error_mw = series - series.rolling("41s", center=True).mean()
    found = read_deviation(source(path, rating_mw=100, window_s=40))
    np.testing.assert_allclose(100 * found.per_unit[:, 0], error_mw - error_mw.mean(), atol=1e-9)


def test_a_forecast_column_is_removed_with_its_bias(tmp_path):
    rng = np.random.default_rng(5)
    forecast_mw, error_mw = rng.uniform(20, 80, 200), rng.normal(3, 1, 200)
    columns = {
        "t": range(200),
        "power_mw": forecast_mw + error_mw,
        "forecast_kw": 1e3 * forecast_mw,
    }
    found = read_deviation(source(save(tmp_path / "wind.csv", **columns), rating_mw=100))
    np.testing.assert_allclose(100 * found.per_unit[:, 0], error_mw - error_mw.mean(), atol=1e-9)
    assert "bias" in found.series.notes[0]


def test_coarse_samples_are_said_to_be_coarse(tmp_path):
    power_mw = 50 + np.random.default_rng(6).normal(size=2000)
    found = fit(tmp_path, 600 * np.arange(2000), power_mw)
    assert "600 s apart" in found.cautions(step_s=4)[0]
    assert "upper bound" in found.cautions(step_s=600)[0]


def test_an_outage_is_pointed_out(tmp_path):
    power_mw = 50 + made_wind.gaussian(np.random.default_rng(7), 3000, 2)
    power_mw[1000:1700] = 0
    found = fit(tmp_path, np.arange(3000), power_mw, "gaussian", window_s=100)
    assert found.law.name == "gaussian"
    assert "stands still in 20%" in found.cautions(step_s=1)[-1]
