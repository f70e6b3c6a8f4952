"""The files of --out, read back as a user's programs would read them."""

import csv
import html
import json
import os
import re
import shutil
import subprocess
from pathlib import Path

import gymnasium
import numpy as np
import pytest
from markdown_it import MarkdownIt

from itoagc_agents import LQR
from itoagc_experiments.leaderboard.traces import replay
from itoagc_gym import evaluate

NAME = "=1+1 <img src=x> [bold]*a*|`b` $\\frac$ _c_ &amp;"
ROW = f"{NAME}.py:f"


@pytest.fixture
def report(run, vary):
    Path(f"{NAME}.py").write_text("f = lambda o: o[:, :5] * 0\ndef g(o): raise OSError('<b>x')")
    policies = (f"--policy={ROW}", f"--policy={NAME}.py:g")
    case = vary("", f"{NAME.replace(chr(92), '')}.toml")
    outcome = run("--controllers lqr,dc --out out", "--case", case, *policies)
    assert outcome.code == 0, outcome.err
    return outcome


def test_every_file_holds_the_same_rows_and_names_stay_text(report):
    files = {path.suffix: path.read_text(encoding="utf-8") for path in Path("out").iterdir()}
    assert set(files) == {".json", ".csv", ".md", ".html"}
    rows = json.loads(files[".json"])["rows"]
    names = [row["name"] for row in rows]
    assert ROW in names
    assert ROW in report.out

    records = list(csv.DictReader(files[".csv"].splitlines()))
    assert [record["name"] for record in records] == [re.sub("^=", "'=", name) for name in names]
    assert records[0]["case_name"].startswith("'=")
    for record, row in zip(records[:-1], rows, strict=False):
        assert float(record["objective"]) == row["objective"]
        assert float(record["gap_high"]) == row["gap_ci"][1]
        assert float(record["mileage_mw[system]"]) == row["areas"]["system"]["mileage_mw"]
    assert (records[-1]["objective"], records[-1]["error"]) == ("", rows[-1]["error"])

    rendered = MarkdownIt().enable("table").render(files[".md"])
    first_cells = re.findall(r"<tr>\n<td[^>]*>(.*?)</td>", rendered)
    assert [html.unescape(cell) for cell in first_cells[: len(names)]] == names
    for text in (rendered, files[".html"]):
        assert not re.search("<(img|em|b)[ >]", text)
    assert "http" not in files[".html"].replace("http-equiv", "")


def test_the_worst_seeds_replay_in_the_env(run):
    row = run("--controllers lqr --json").rows["lqr"]
    env, policy = gymnasium.make("ItoAGC-v0", case="small.toml"), LQR("small.toml")

    def play(seed):
        observation, _ = env.reset(seed=seed)
        steps = []
        for _ in range(10):
            observation, *_, info = env.step(policy(observation))
            steps.append((info["objective"], info["frequency_hz"]))
        return np.array(steps).T

    result = evaluate(policy, episodes=40)
    objectives, costliest_hz = play(row["worst_seed"])
    _, widest_hz = play(row["worst_frequency_seed"])
    assert objectives.sum() == pytest.approx(result.objectives.max())
    assert np.abs(widest_hz).max() == pytest.approx(row["worst_frequency_hz"])

    trace = replay(row, result, lambda **options: evaluate(policy, **options))
    assert trace.costliest_hz == pytest.approx(costliest_hz)
    assert trace.widest_hz == pytest.approx(widest_hz)
    every_hz = np.array([play(int(seed))[1] for seed in result.seeds])
    assert ((every_hz < trace.band_hz[0]).sum(axis=0) == 2).all()
    assert ((every_hz > trace.band_hz[1]).sum(axis=0) == 2).all()


PROBE = """<!doctype html>
<iframe src="out/leaderboard.html" width="1280"></iframe>
<iframe src="out/leaderboard.html" width="360"></iframe>
<script>
onload = () => document.body.textContent = JSON.stringify(Array.from(frames, ({document: page}) => {
  const all = selector => [...page.querySelectorAll(selector)];
  const boxes = all(".panels svg").map(svg => svg.getBoundingClientRect());
  return {
    overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
    names: [...all("tbody")[0].rows].map(row => row.cells[0].textContent),
    seeds: all("figure code").map(code => Number(code.textContent)),
    columns: new Set(boxes.map(box => box.left)).size,
    least_height: Math.min(...boxes.map(box => box.height)),
    active: all("img, script, link").length,
  };
}));
</script>"""


@pytest.mark.skipif(not shutil.which("chromium"), reason="needs chromium on PATH")
def test_the_page_in_a_wide_and_a_narrow_browser(report, folder):
    Path("probe.html").write_text(PROBE)
    flags = "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking"
    flags += " --disable-component-update --disable-sync --allow-file-access-from-files --dump-dom"
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        flags += " --no-sandbox"
    places = [f"--user-data-dir={folder / 'profile'}", (folder / "probe.html").as_uri()]
    dom = subprocess.run(
        ["chromium", *flags.split(), *places], capture_output=True, text=True, timeout=120
    ).stdout
    wide, narrow = json.loads(html.unescape(re.search("<body>(.*)</body>", dom, re.S)[1]))
    rows = json.loads(Path("out/leaderboard.json").read_text(encoding="utf-8"))["rows"]
    seeds = [row[key] for row in rows[:-1] for key in ("worst_seed", "worst_frequency_seed")]
    for view in (wide, narrow):
        assert view["names"] == [row["name"] for row in rows]
        assert view["seeds"] == seeds
        assert view["overflow"] == view["active"] == 0
        assert view["least_height"] > 150
    assert (wide["columns"], narrow["columns"]) == (3, 1)
