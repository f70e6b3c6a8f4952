"""`risk=` finds a margin that gives the asked share of violating episodes."""

import numpy as np
import pytest

from agents.small_cases import SKEWED, WIDE, small
from itoagc_agents import SMPC, SCPOpt
from itoagc_gym import InfeasibleError, InputError, evaluate

each_controller = pytest.mark.parametrize("build", [SCPOpt, SMPC])


@pytest.mark.parametrize("wind", [{}, {"law": SKEWED}], ids=["laplace", "gamma"])
@pytest.mark.parametrize(
    ("build", "risk", "episodes"), [(SCPOpt, 0.01, 15_000), (SCPOpt, 0.05, 4000), (SMPC, 0.2, 600)]
)
def test_the_share_is_near_the_risk_on_fresh_wind(build, risk, episodes, wind):
    case = small(wind=wind, time={"horizon_s": 10})
    options = {"horizon": 2} if build is SMPC else {}
    share = evaluate(build(case, risk=risk, **options), case, episodes).violation
    error = np.sqrt(risk / episodes)
    assert 0.5 * risk - error <= share <= 1.3 * risk + error


@each_controller
def test_no_margin_is_kept_where_no_limit_is_near(build):
    assert build(small(limits=WIDE), risk=0.2).kappa == 0


@each_controller
@pytest.mark.parametrize(
    ("risk", "message"),
    [(1e-5, "too small to calibrate"), (0, "between 0 and 1"), (5, "between 0 and 1")],
)
def test_a_risk_that_cannot_be_calibrated_is_refused(build, risk, message):
    with pytest.raises(InputError, match=message):
        build(small(), risk=risk)


@each_controller
def test_a_risk_that_cannot_be_reached_is_refused(build):
    case = small(wind={"forecast_mw": 0}, limits={"frequency_hz": 0.002}, time={"horizon_s": 4})
    with pytest.raises(InfeasibleError, match="cannot be reached"):
        build(case, risk=0.1)
