import pytest

from itoagc_gym import load_case


@pytest.fixture(scope="session")
def ieee118():
    return load_case("ieee118")


@pytest.fixture(scope="session")
def small():
    """IEEE 14 with two areas and two unlike farms."""
    return load_case(
        "ieee118",
        grid={"network": "ieee14", "areas": {"a": [1, 2, 3, 4, 5], "b": list(range(6, 15))}},
        wind={"buses": [4, 13], "rating_mw": [40, 25], "forecast_mw": [[0, 0], [4, 6], [9, -3]]},
        time={"horizon_s": 12},
    )
