import json
import pickle

import numpy as np
import pytest
import tomli_w
from hypothesis import given, settings
from hypothesis import strategies as st

from itoagc_gym import InputError, InputWarning, load_case
from itoagc_gym.case.loading import preset_names

TEXT = """# Größe
format = 1
base = "ieee118"

[wind]
law = { name = "gaussian", std = 0.04 }

[limits]
frequency_hz = 0.2
"""


def test_the_default_is_the_whole_network(ieee118):
    assert (len(ieee118.fleet), len(ieee118.network.line_from)) == (54, 186)
    assert ieee118.plant.states == 53 + 54 + 6


@pytest.mark.parametrize(
    ("name", "fingerprint"),
    [
        ("ieee118", "5b066a23bd29a355"),
        ("ieee118-3area", "4bd26eaff8235549"),
        ("ieee118-realistic", "163bc93133fd93f9"),
        ("two-area", "b5a74f5c369056a6"),
    ],
)
def test_presets_are_frozen(name, fingerprint):
    assert load_case(name).fingerprint == fingerprint


@pytest.mark.parametrize("name", preset_names())
def test_a_case_survives_toml_json_and_pickle(name, tmp_path):
    case = load_case(name)
    (tmp_path / "copy.toml").write_text(tomli_w.dumps(case.to_dict()))
    assert load_case(tmp_path / "copy.toml") == case
    assert load_case(json.loads(json.dumps(case.to_dict()))) == case
    assert pickle.loads(pickle.dumps(case)) == case


@pytest.mark.parametrize(
    "data",
    [
        TEXT.encode(),
        TEXT.encode("utf-8-sig"),
        TEXT.replace("\n", "\r\n").encode("utf-8-sig"),
        TEXT.replace("\n", "\r").encode(),
        TEXT.encode("utf-16"),
        TEXT.encode("utf-16-le"),
        TEXT.encode("cp1252"),
        TEXT.replace(" = ", "\u00a0=\u00a0").encode(),
    ],
)
def test_a_file_inherits_its_base_however_it_was_saved(data, tmp_path, ieee118):
    (tmp_path / "mine.toml").write_bytes(data)
    case = load_case(tmp_path / "mine.toml")
    law = {"name": "gaussian", "std": 0.04}
    assert case == load_case("ieee118", wind={"law": law}, limits={"frequency_hz": 0.2}) != ieee118
    assert case.to_dict()["wind"]["law"] == law
    assert case.to_dict()["limits"] == {"frequency_hz": 0.2, "generator_mw": 5, "line_mw": 60}


def test_a_base_is_found_from_the_file_that_names_it(tmp_path):
    (tmp_path / "inner").mkdir()
    (tmp_path / "parent.toml").write_text(TEXT)
    (tmp_path / "inner/child.toml").write_text('base = "../parent.toml"\ntime.horizon_s = 7')
    case = load_case(tmp_path / "inner/child.toml")
    assert (case.steps, case.settings.limits.frequency_hz.upper) == (7, 0.2)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("format = 2", "format = 2 is newer.*Upgrade"),
        ('base = "mine.toml"', "its own base"),
        ('base = "ieee188"', "Did you mean 'ieee118'"),
        ("[limits]\nfrequency_hz = 0,2", "not valid TOML.*line 2.*'frequency_hz = 0,2'"),
        ('base = "ieee118"\ngrid.areas = "Network"', 'areas must be "network" or a table'),
        ("[limits]\nfrequency_hz = 0.2", 'grid is missing(.|\n)*base = "ieee118"'),
        ('base = "ieee118"\nhorizon_s = 20', r"belongs under \[time\]"),
        ('base = "ieee118"\n[limit]\nline_mw = 2', "Did you mean 'limits'"),
    ],
)
def test_a_bad_file_names_cause_and_remedy(text, message, tmp_path):
    (tmp_path / "mine.toml").write_text(text)
    with pytest.raises(InputError, match=message):
        load_case(tmp_path / "mine.toml")


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"grid": {"inertia": 4}}, "Unknown key 'grid.inertia'. Did you mean 'inertia_s'"),
        ({"grid": {"inertia_s": -4}}, "grid.inertia_s must be zero or more, not -4"),
        ({"grid": {"inertia_s": "4"}}, "must be a finite number"),
        ({"grid": {"inertia_s": float("nan")}}, "must be a finite number"),
        ({"grid": {"inertia_s": [4, 5]}}, "2 values, but there are 54 generators"),
        ({"grid": {"network": "ieee119"}}, "Did you mean 'ieee118'"),
        ({"grid": {"areas": {"a": range(1, 61), "b": range(60, 119)}}}, "overlap at bus 60"),
        ({"grid": {"areas": {"a": range(1, 60), "b": range(61, 119)}}}, "misses bus 60"),
        ({"grid": {"areas": {"a": range(1, 120)}}}, "names bus 119"),
        ({"grid": {"areas": "netwrok"}}, "grid.areas must be"),
        ({"grid": {"bias_mw_per_hz": {"sytem": 5}}}, "Did you mean 'system'"),
        ({"grid": {"droop": 0.05, "governor_mw_per_hz": 9}}, "both droop and governor"),
        ({"grid": {"delay_s": 0.5}}, "delay_s = 0.5 is not a multiple"),
        ({"grid": {"droop": 1e-3, "governor_lag_s": 1, "turbine_lag_s": 2}}, "unstable"),
        ({"wind": {"buses": [6, 999]}}, "wind.buses names bus 999"),
        ({"wind": {"law": {"name": "laplas", "scale": 1}}}, "Did you mean 'laplace'"),
        ({"wind": {"law": {"name": "laplace", "scal": 1}}}, "Did you mean 'scale'"),
        ({"wind": {"law": {"name": "gamma", "shape": 2}}}, "rate is missing"),
        ({"wind": {"forecast_mw": [[5, 0], [2, 1]]}}, "rising order of time"),
        ({"wind": {"correlation": -0.5}}, "from -0.2 to 1"),
        ({"wind": {"correlation_time_s": 1e-5}}, "sub-steps"),
        ({"load": {"steps": [{"bus": 3, "time": 1, "mw": 2}]}}, "Did you mean 'time_s'"),
        ({"limits": {"frequency_hz": {"lower": 0.1, "upper": 0.2}}}, "lower ≤ 0 ≤ upper"),
        ({"time": {"horizon_s": 100.5}}, "horizon_s = 100.5 is not a multiple of step_s = 1"),
        ({"time": {"sample_s": 0.3}}, "not a multiple of sample_s"),
        ({"time": {"horizon_s": 1e9}}, "the limit is 100,000"),
    ],
)
def test_a_bad_setting_names_cause_and_remedy(overrides, message):
    with pytest.raises(InputError, match=message):
        load_case("ieee118", **overrides)


def test_values_can_be_given_for_each(small):
    limits = {"generator_mw": [1, 2, {"lower": -3, "upper": 4}, [-1, 0], 5], "line_mw": [-7, 9]}
    forecasts = [[[0, 1]], [[0, 2], [2, 4]]]
    case = load_case(small, limits=limits, wind={"forecast_mw": np.array(forecasts, object)})
    assert (case.bounds.generator * 100).tolist() == [[-1, 1], [-2, 2], [-3, 4], [-1, 0], [-5, 5]]
    np.testing.assert_allclose(case.bounds.line * 100, [[-7, 9]] * 20)
    np.testing.assert_allclose(case.schedule.injection[:4] * 100, [[1, 2], [1, 3], [1, 4], [1, 4]])


VALUES = st.recursive(
    st.none() | st.booleans() | st.integers(-3, 15) | st.sampled_from([0.5, np.inf, "", "a"]),
    lambda inner: (
        st.lists(inner, max_size=3)
        | st.dictionaries(
            st.sampled_from(["name", "lower", "upper", "bus", "a"]), inner, max_size=2
        )
    ),
    max_leaves=6,
)


@settings(derandomize=True, max_examples=400, deadline=None, database=None)
@given(data=st.data(), value=VALUES)
def test_any_value_loads_or_is_refused_clearly(small, data, value):
    sections = type(small.settings).model_fields
    keys = [
        (name, key) for name, field in sections.items() for key in field.annotation.model_fields
    ]
    section, key = data.draw(st.sampled_from(keys))
    try:
        case = load_case(small, **{section: {key: value}})
    except InputError:
        return
    assert load_case(case.to_dict()) == case


@pytest.mark.parametrize(
    ("source", "sections", "remedy"),
    [
        ("ieee118", {"grid": {"droop": 5}}, "five percent as 0.05"),
        ("ieee118", {"start": {"frequency_hz": 49.95}}, "give -0.05"),
        ("ieee118", {"limits": {"line_mw": float("inf")}}, "large number"),
        ("ieee14", {}, "grid.network"),
        ("grid.m", {}, "grid.network"),
    ],
)
def test_a_likely_slip_names_what_was_meant(source, sections, remedy):
    with pytest.raises(InputError, match=remedy):
        load_case(source, **sections)


def test_a_load_step_after_the_end_is_pointed_out():
    with pytest.warns(InputWarning, match="500 s comes after"):
        load_case("two-area", load={"steps": [{"bus": 1, "time_s": 500, "mw": 1}]})
