"""The agents in the package are the published ones, and are as good as is claimed."""

import json
import shutil
from functools import cache
from pathlib import Path

import pytest
from matplotlib.figure import Figure

from itoagc_agents import AGC, LQR, Estimated, SCPOpt
from itoagc_agents.rl.network import read_network
from itoagc_agents.rl.shipped import FOLDER, load_shipped, shipped_names
from itoagc_experiments.training import publish
from itoagc_gym import InputError, evaluate, load_case

RESULTS = Path(__file__).parents[3] / "experiments/results/training"
SHIPPED = {
    "ieee118": ["ppo", "sac", "td3", "ppo-safe", "ppo-full"],
    "ieee118-3area": ["ppo", "ppo-safe"],
    "ieee118-realistic": ["ppo", "ppo-dispatch"],
    "ieee118-control-room": ["ppo", "ppo-residual"],
}


@cache
def optimum():
    policy = LQR("ieee118")
    return evaluate(policy, episodes=500, seed=1), policy.lower_bound


@pytest.mark.parametrize(
    ("name", "most"), [("ppo", 0.03), ("sac", 0.03), ("td3", 0.03), ("ppo-full", 0.12)]
)
def test_the_gap_holds_on_fresh_wind(name, most):
    result, bound = optimum()
    excess = evaluate(load_shipped(name), episodes=500, seed=1).compare(result).objective
    assert 0 < excess / bound < most


@pytest.mark.parametrize("preset", ["ieee118", "ieee118-3area"])
def test_the_safe_agent_is_safe_and_cheaper_than_scp_opt(preset):
    result = evaluate(load_shipped("ppo-safe", preset), episodes=2000, seed=1)
    assert result.violation <= 0.01
    assert result.objective_ci[1] < SCPOpt(preset).predicted_objective


def test_the_dispatching_agent_is_within_five_percent_of_lqg():
    preset = "ieee118-realistic"
    lqg = evaluate(Estimated(LQR(preset)), episodes=32, seed=1)
    result = evaluate(load_shipped("ppo-dispatch", preset), episodes=32, seed=1)
    assert result.compare(lqg).objective_ci[1] < 0.05 * lqg.objective


def test_the_residual_agent_saves_a_tenth_of_agc():
    preset = "ieee118-control-room"
    agc = evaluate(AGC(preset), episodes=64, seed=1)
    result = evaluate(load_shipped("ppo-residual", preset), episodes=64, seed=1)
    assert result.compare(agc).objective_ci[1] < -0.1 * agc.objective


@pytest.mark.parametrize("preset", SHIPPED)
def test_each_preset_ships_its_median_seeds(preset):
    assert shipped_names(preset) == SHIPPED[preset]
    for name in SHIPPED[preset]:
        published = json.loads((RESULTS / f"{preset}.{name}.json").read_text())
        ranked = sorted(published["seeds"], key=lambda seed: seed["validation_objective"])
        header, layers = read_network(FOLDER / preset / f"{name}.npz")
        assert len(ranked) == 3
        assert header["training"]["seed"] == ranked[1]["seed"]
        assert (load_shipped(name, preset).layers[0].weight == layers[0].weight).all()


def test_another_case_gets_an_agent_only_by_name(small):
    case = load_case("ieee118", limits={"frequency_hz": 0.2})
    assert shipped_names(case) == []
    assert load_shipped("sac", case).case == case
    with pytest.raises(InputError, match="trained for 'ieee118'"):
        load_shipped("sac", small)
    areas = load_case("ieee118-3area", limits={"frequency_hz": 0.2})
    assert load_shipped("ppo-safe", areas).scales.case_name == "ieee118-3area"
    with pytest.raises(InputError, match="several fit"):
        load_shipped("ppo", areas)
    with pytest.raises(InputError, match="Did you mean 'ppo-safe'"):
        load_shipped("pposafe")


def test_publishing_keeps_shipped_weights_and_the_other_rows(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InputError, match="keeps its weights"):
        publish.publish(["ieee118/sac"])

    out = shutil.copytree(RESULTS, tmp_path / "aside")
    (out / "README.md").unlink()
    monkeypatch.setattr("itoagc_experiments.training.tables._curves", lambda _: Figure())
    publish.publish(out=out)  # no row is lacking, so none is trained
    assert (out / "README.md").read_bytes() == (RESULTS / "README.md").read_bytes()


def test_the_agents_are_small():
    assert 0 < sum(path.stat().st_size for path in FOLDER.rglob("*.npz")) < 3e6
