"""The ways of solving that take over where many limits bind, and the bounds on their work."""

from functools import partial

import numpy as np
import pytest

from agents.small_cases import small
from itoagc_agents import DC, MPC, SBSP, SMPC, SCPOpt
from itoagc_agents.optimisation import dense, interior, planner, rounds, search
from itoagc_gym import InfeasibleError, InputWarning, ItoAGCEnv, assess, load_case
from itoagc_gym.scoring.reports import listening

PLANNERS = [DC, SCPOpt, partial(SBSP, scenarios=5)]
TIGHT = {"generator_mw": [3, 5, 4], "frequency_hz": 0.05}


def episode(policy, seed=1):
    env = ItoAGCEnv(policy.case)
    seen = [env.reset(seed=seed)[0]]
    while len(seen) < policy.case.steps:
        seen.append(env.step(policy(seen[-1]))[0])
    return np.array(seen)


def decide(policy, observations):
    with listening() as heard:
        actions = policy(observations)
    return actions, *heard[0]


@pytest.mark.parametrize("limits", [{}, TIGHT], ids=["tight", "impossible"])
@pytest.mark.parametrize("feature", ["lags", "delay within a step", "one-sided"])
def test_the_interior_point_method_gives_cvxpys_moves(feature, limits, monkeypatch):
    monkeypatch.setattr(rounds, "_FEW_LIMITS", (0, 0))
    policy = MPC(small(feature, limits=limits), horizon=5)
    seen = episode(policy)[4:9:2]
    actions, relaxed, unfinished = decide(policy, seen)
    expected, had_to, _ = decide(MPC(policy.case, horizon=5, solver="cvxpy"), seen)
    assert relaxed.tolist() == had_to.tolist()
    assert relaxed.any() or not limits
    assert not unfinished.any()
    np.testing.assert_allclose(actions[~relaxed], expected[~relaxed], atol=1e-4)
    np.testing.assert_allclose(actions, expected, atol=5e-3)


def test_both_ways_agree_on_the_full_grid_with_every_generator_at_its_limit(monkeypatch):
    case = load_case("ieee118", limits={"generator_mw": 0.3}, start={"frequency_hz": 0.09})
    observation, _ = ItoAGCEnv(case).reset(seed=0)
    monkeypatch.setattr(rounds, "_FEW_LIMITS", (0, 0))
    action = SMPC(case, horizon=4)(observation)
    monkeypatch.setattr(rounds, "_FEW_LIMITS", (9999, 9999))
    np.testing.assert_allclose(action, SMPC(case, horizon=4)(observation), atol=1e-3)
    assert np.median(np.abs(action)) > 0.5


@pytest.mark.parametrize("limits", [{}, TIGHT], ids=["tight", "impossible"])
def test_a_state_gets_the_same_move_in_any_batch(limits, monkeypatch):
    policy = SMPC(small(limits=limits))
    seen = np.array([episode(policy, seed)[5] for seed in range(6)])
    alone = [policy(each) for each in seen]
    np.testing.assert_allclose(policy(np.tile(seen, (5, 1)))[:6], alone, atol=1e-6)
    monkeypatch.setattr(rounds, "KEPT_NUMBERS", 0)
    np.testing.assert_allclose(policy(seen), alone, atol=1e-6)


@pytest.mark.parametrize("build", PLANNERS)
def test_a_planner_gives_the_same_answers_without_daqp(build, monkeypatch):
    expected = build(small())
    monkeypatch.setattr(dense, "DAQP_UP_TO", 0)
    monkeypatch.setattr(search, "NEW_PLANES", 8)  # so that it also picks as among thousands
    monkeypatch.setattr(search, "_CROWDED", 1)
    policy = build(small())
    assert policy.is_finished
    np.testing.assert_allclose(policy.U0, expected.U0, atol=5e-5)
    with pytest.raises(InfeasibleError):
        build(small(limits=TIGHT))


@pytest.mark.parametrize("build", PLANNERS)
def test_a_planner_out_of_rounds_says_so_and_reports_every_decision(build):
    case = small()
    with pytest.warns(InputWarning, match=r"unfinished in round 1\b.*% past a limit") as caught:
        policy = build(case, max_rounds=1)
    assert decide(policy, episode(policy))[2].all()
    if build is DC:
        mean, (lower, upper) = assess(case, policy).mean, case.bounds.stacked.T
        outputs = [mean("frequency_hz"), mean("generation_mw") / 100, mean("flow_mw") / 100]
        loading = max(
            np.max(np.column_stack(outputs) / upper), np.abs(policy.U0 / -lower[1:4]).max()
        )
        said = float(str(caught[0].message).split("up to ")[1].split("%")[0])
        assert said == pytest.approx(100 * (loading - 1), abs=0.02)


def test_a_planner_stops_at_its_bound_on_arithmetic_unless_given_rounds(monkeypatch):
    monkeypatch.setattr(search, "_MANY_PLANES", 0)
    monkeypatch.setattr(planner, "_MOST_WORK", 1e4)
    with pytest.warns(InputWarning, match="unfinished.*max_rounds"):
        assert not SCPOpt(small()).is_finished
    assert SCPOpt(small(), max_rounds=99).is_finished


@pytest.mark.parametrize("bound", ["iterations", "rounds"])
def test_mpc_out_of_work_acts_on_its_last_plan_and_reports_it(bound, monkeypatch):
    policy = MPC(small())
    seen = episode(policy)
    best = policy(seen)
    if bound == "rounds":
        monkeypatch.setattr(rounds, "_MOST_ROUNDS", 0)
    else:
        monkeypatch.setattr(dense, "DAQP_UP_TO", 0)
        monkeypatch.setattr(interior, "MOST_ITERATIONS", 1)
    actions, _, unfinished = decide(policy, seen)
    assert 0 < unfinished.sum() < len(seen)
    np.testing.assert_allclose(actions[~unfinished], best[~unfinished], atol=1e-6)
    assert np.isfinite(actions).all()


def test_a_planner_logs_each_round(caplog):
    with caplog.at_level("INFO", "itoagc_agents"):
        rounds_made = SCPOpt(small()).effort.rounds
    assert len(caplog.messages) == rounds_made - 1 > 1
    assert caplog.messages[1].startswith("round 2, ")
