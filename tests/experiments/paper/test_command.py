"""One small run of `itoagc paper`, from the command line to its files."""

import json
import re

import pytest
from matplotlib.image import imread
from typer.testing import CliRunner

from itoagc_agents import DC, SBSP
from itoagc_experiments.cli import app
from itoagc_experiments.paper.claims import outcome
from itoagc_gym import InputError, evaluate

EPISODES, SEED = 40, 3


def paper(*options):
    return CliRunner().invoke(app, ["paper", *map(str, options)], catch_exceptions=False)


def test_a_small_run(tmp_path):
    # One test, so that parallel workers do not each repeat the run.
    out = tmp_path / "new" / "folder"
    result = paper("--out", out, "--json", "--episodes", EPISODES, "--seed", SEED, "--draws", 2)
    assert result.exit_code == 0
    document = json.loads(result.stdout)
    assert document["format"] == 1
    check_files(out, document)
    check_scores(document)
    check_claims(document, (out / "claims.md").read_text(encoding="utf-8"))


def check_files(out, document):
    assert json.loads((out / "paper.json").read_text(encoding="utf-8")) == document
    pages = "".join(page.read_text(encoding="utf-8") for page in out.glob("*.md"))
    assert set(re.findall(r"\]\((.+?)\)", pages)) == {path.name for path in out.iterdir()}
    pictures = list(out.glob("*.png"))
    assert len(pictures) == 3
    for picture in pictures:
        assert picture.stat().st_size < 300_000
        assert imread(picture)[..., :3].std() > 0.05


def check_scores(document):
    rows = {row["name"]: row for row in document["comparison"]}
    dc = evaluate(DC("ieee118"), episodes=EPISODES, seed=SEED)
    assert rows["dc"]["objective_ci"] == pytest.approx(dc.objective_ci)
    assert rows["dc"]["violation_ci"] == pytest.approx(dc.violation_ci)
    assert document["episode"]["seed"] == dc.seeds[dc.violated.any(axis=1)][0]
    second_draw = evaluate(SBSP("ieee118", 10, seed=1), episodes=EPISODES, seed=SEED)
    assert rows["sbsp-10"]["objective_by_draw"][1] == pytest.approx(second_draw.objective)

    # 54 generators, 186 lines and 6 farms, over 100 steps.
    assert document["sizes"]["symbols"] == {"N_x": 107, "N_z": 6, "N_c": 482, "N_t": 100, "N_p": 10}
    variables = {row["name"]: row["variables"] for row in document["sizes"]["rows"]}
    assert (variables["scp-opt"], variables["mpc"]) == (54 * (100 + 6), 54 * (91 * 10 + 45))
    assert max(law["ks_distance"] for law in document["laws"]) < 0.03
    affine, quadratic = document["quadratic"]["rows"]
    assert quadratic["predicted_objective"] < affine["predicted_objective"]


def check_claims(document, page):
    findings = {claim["name"]: claim["findings"] for claim in document["claims"]}
    first, exact = (each["evidence"][0]["estimate"] for each in findings["variance"])
    standard_error = (exact["ci"][1] - exact["value"]) / 2
    assert exact["value"] == pytest.approx(1, abs=4 * standard_error)
    assert first["value"] == pytest.approx(2 * exact["value"], rel=0.02)
    assert findings["variance"][0]["verdict"] == "does not hold"
    assert [each["verdict"] for each in findings["beats-dc-and-pi"]] == ["holds"] * 2
    for claim in document["claims"]:
        first, exact = claim["findings"]
        assert f"| {claim['statement']} | {outcome(first)} | {outcome(exact)} |" in page
        for finding in (first, exact):
            assert finding["verdict"] != ("does not hold" if finding["holds"] else "holds")
        assert exact["reason"] in page


@pytest.mark.parametrize(
    ("option", "value"), [("--episodes", 1), ("--episodes", 10**9), ("--seed", -1), ("--draws", 1)]
)
def test_bad_counts_are_refused_before_anything_is_written(tmp_path, option, value):
    with pytest.raises(InputError, match=option):
        paper("--out", tmp_path / "out", option, value)
    assert not (tmp_path / "out").exists()


def test_a_file_is_no_folder(tmp_path):
    (tmp_path / "taken").touch()
    with pytest.raises(InputError, match="Cannot write to the folder"):
        paper("--out", tmp_path / "taken")
