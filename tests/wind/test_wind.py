import numpy as np
import pytest
from scipy import stats
from scipy.linalg import expm

from itoagc_gym import InputError, evaluate, load_case
from itoagc_gym.wind.laws import parse_law
from itoagc_gym.wind.moments import kick_variance

HUMPS = stats.Mixture([stats.Normal(mu=-0.1, sigma=0.05), stats.Normal(mu=0.08, sigma=0.04)])
POINTS = np.linspace(-0.4, 0.3, 141)
TABLE_I = [
    ({"name": "gaussian", "std": 0.07}, stats.norm(scale=0.07), lambda z: 2 * 0.07**2 + 0 * z),
    ({"name": "beta", "a": 2, "b": 5}, stats.beta(2, 5), lambda z: 2 / 7 * z * (1 - z)),
    ({"name": "gamma", "shape": 2, "rate": 20}, stats.gamma(2, scale=0.05), lambda z: z / 10),
    ({"name": "laplace", "scale": 0.05}, stats.laplace(scale=0.05), lambda z: 0.1 * abs(z) + 0.005),
]
LAWS = [
    *[(law, distribution) for law, distribution, _ in TABLE_I],
    ({"name": "gamma", "shape": 1, "rate": 20}, stats.expon(scale=0.05)),
    (stats.weibull_min(2, scale=0.15), stats.weibull_min(2, scale=0.15)),
    ({"name": "table", "z": POINTS, "density": HUMPS.pdf(POINTS)}, HUMPS),
    (HUMPS, HUMPS),
]


def wind_mw(episodes=500, steps=210, step_s=1, **wind):
    """Settled wind of 100 MW farms on a grid of one bus: (episodes, samples, farms)."""
    case = load_case(
        "ieee118",
        grid={"network": {"generators": [{"bus": 1, "rating_mw": 1000}]}},
        wind={"buses": [1] * 4, "forecast_mw": 0, **wind},
        time={"step_s": step_s, "horizon_s": steps * step_s},
    )
    result = evaluate(lambda seen: np.zeros((len(seen), 1)), case, episodes, trajectories=True)
    return result.trajectories.wind_mw[:, 10:]


@pytest.mark.parametrize(("law", "distribution"), LAWS)
def test_samples_follow_their_law(law, distribution):
    deviation = wind_mw(law=law) / 100
    z = deviation + distribution.mean()
    variance = distribution.var() if hasattr(distribution, "var") else distribution.variance()
    # Of 400,000 samples, the variance has a standard error of at most 0.7%.
    assert np.mean(deviation**2) == pytest.approx(variance, rel=0.02)
    assert stats.kstest(z[:, ::2].ravel(), distribution.cdf).statistic < 0.02
    lower, upper = distribution.support()
    assert lower - 1e-12 <= z.min() < z.max() <= upper + 1e-12
    for lag in (1, 2):
        products = (deviation[:, lag:] * deviation[:, :-lag]).mean(axis=1).ravel() / variance
        assert products.mean() == pytest.approx(np.exp(-lag), abs=4 * stats.sem(products))


@pytest.mark.parametrize(("law", "distribution", "diffusion"), TABLE_I)
def test_proposition_1_gives_table_1(law, distribution, diffusion):
    z = distribution.ppf(np.linspace(0.001, 0.999, 50))
    np.testing.assert_allclose(parse_law(law).diffusion(z), diffusion(z), rtol=1e-12)
    np.testing.assert_allclose(parse_law(distribution).diffusion(z), diffusion(z), rtol=1e-3)


def test_each_farm_has_its_own_law_and_pace():
    laws = [TABLE_I[0][0], TABLE_I[2][0]]
    z = wind_mw(step_s=2, buses=[1, 1], law=laws, correlation_time_s=[1, 4]) / 100
    assert stats.kstest(z[..., 0].ravel(), TABLE_I[0][1].cdf).statistic < 0.02
    assert stats.kstest(z[..., 1].ravel() + 0.1, TABLE_I[2][1].cdf).statistic < 0.02
    lagged = (z[:, 1:] * z[:, :-1]).mean(axis=(0, 1)) / z.var(axis=(0, 1))
    np.testing.assert_allclose(lagged, np.exp([-2, -0.5]), atol=4 / np.sqrt(z[..., 0].size) + 0.005)


def test_correlated_farms_keep_their_laws():
    laws, distributions, _ = zip(*[TABLE_I[0], *TABLE_I[::2], TABLE_I[3]], strict=True)
    z = wind_mw(law=list(laws), correlation=0.6) / 100
    for farm, distribution in enumerate(distributions):
        samples = z[..., farm].ravel() + distribution.mean()
        assert stats.kstest(samples, distribution.cdf).statistic < 0.02
    assert np.corrcoef(z[..., 0].ravel(), z[..., 1].ravel())[0, 1] == pytest.approx(0.6, abs=0.01)


def test_laplace_moments_solve_the_fokker_planck_equation():
    law, width = parse_law(TABLE_I[3][0]), 0.005
    z = np.arange(-200, 201) * width
    diffusion = (0.1 * np.abs(z) + 0.005) / 2 / width**2
    up, down = diffusion - z / 2 / width, diffusion + z / 2 / width
    generator = np.diag(up[:-1], 1) + np.diag(down[1:], -1)
    generator -= np.diag(generator.sum(axis=1))
    second = expm(generator)
    mass = np.array([np.linalg.matrix_power(second, t)[220] for t in range(5)])
    ours = kick_variance(law, 0.01, 0.1, 500, "exact")[::100] / 0.01
    np.testing.assert_allclose(ours, mass @ (0.1 * np.abs(z) + 0.005), rtol=0.004)


@pytest.mark.parametrize(
    ("law", "message"),
    [
        (stats.cauchy(), "no finite variance"),
        ({"name": "scipy", "distribution": "t", "df": 2}, "no finite variance"),
        ({"name": "scipy", "distribution": "weibul_min", "c": 2}, "Did you mean 'weibull_min'"),
        ({"name": "scipy", "distribution": "weibull_min", "k": 2}, "takes the numbers c"),
        ({"name": "scipy", "distribution": "weibull_min", "c": -2}, "not defined"),
        ({"name": "table", "z": [0, 1, 2, 3], "density": [1, 0, 0, 1]}, "cannot cross such a gap"),
        ({"name": "table", "z": [0, 1], "density": [1]}, "as many of each"),
        (stats.poisson(3), "continuous"),
    ],
)
def test_an_unusable_law_is_refused_with_the_reason(law, message):
    with pytest.raises(InputError, match=message):
        load_case("ieee118", wind={"law": law})
