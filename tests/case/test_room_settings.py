import gymnasium as gym
import numpy as np
import pytest

from itoagc_gym import InputError, InputWarning, load_case

BATTERY = {"bus": 1, "power_mw": 10, "energy_mwh": 2}


def batteries(**changes):
    return {"regulation": {"batteries": [BATTERY | changes]}}


def units(*listed):
    return {"regulation": {"units": list(listed)}}


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        (batteries(energy_mwh=0), "energy_mwh"),
        (batteries(power_mw=-5), "power_mw"),
        (batteries(round_trip=85), "Write 85% as 0.85"),
        (batteries(start_charge=[0.7, 0.3]), r"\[lowest, highest\]"),
        (batteries(bus=99), "regulation.batteries.*99"),
        (units({"bus": 4}), "regulation.units.*4"),
        (units({"bus": 99}), "regulation.units.*99"),
        (units({"bus": 1, "number": 2}), "has 1 generator"),
        (units({"bus": 1}, {"bus": 1}), "twice"),
        (units({"bus": 1, "ramp_mw_per_minute": 3}), "ramp_mw_per_min'"),
        (units(), "nothing could take a set-point"),
        ({"trips": {"share": 0.5}}, "needs mw"),
        ({"trips": {"mw": 50}}, "needs share"),
        ({"trips": {"share": 1, "mw": 5000}}, "No generator is as large"),
        ({"trips": {"share": 1, "mw": 5, "buses": [4]}}, "trips.buses"),
        ({"telemetry": {"lost_scans": 2}}, "share from 0 to 1"),
        ({"hidden": {"response": [0.5, 1, 2]}}, "one number or"),
        ({"wind": {"preview_s": 3}}, "preview_s must be from 9"),
    ],
)
def test_a_bad_setting_names_its_cause(small, tables, message):
    with pytest.raises(InputError, match=message):
        load_case(small, **tables)


def test_an_area_with_no_unit_is_noted_and_its_action_does_nothing(small):
    with pytest.warns(InputWarning, match="area 'b' has no regulating unit"):
        case = load_case(small, **units({"bus": 1}))
    for mode in ("areas", "dispatch"):
        rewards = []
        for entry in (0, 1):
            env = gym.make("ItoAGC-v0", case=case, action=mode)
            env.reset(seed=0)
            rewards.append(env.step(np.array([0.5, entry]))[1])
        assert rewards[0] == rewards[1]


def test_the_preset_survives_being_written_out():
    case = load_case("ieee118-control-room")
    assert load_case(case.to_dict()) == case
    assert load_case(case, telemetry={"lost_scans": 0.03}) != case
