"""Installed outside the checkout, the leaderboard runs, with its agents and its page."""

import json
import os
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

ROOT = Path(__file__).parents[2]
SOURCES = ("itoagc_gym", "agents", "experiments/itoagc_experiments")


def run(*command, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout


def as_wheel(folder):
    run(sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", folder, ROOT)
    return next(folder.glob("*.whl"))


def as_git_url(folder):
    for name in SOURCES:
        shutil.copytree(ROOT / name, folder / name)
    for name in ("pyproject.toml", "README.md", "LICENSE", ".gitignore"):
        shutil.copy(ROOT / name, folder)
    git = ("git", "-C", folder, "-c", "user.name=test", "-c", "user.email=test@example.com")
    run(*git, "init")
    run(*git, "add", ".")
    run(*git, "commit", "--no-gpg-sign", "-m", "Add all")
    return f"git+{folder.as_uri()}"


def install(source, folder):
    site = folder / "site"
    options = ("--no-deps", "--no-index", "--no-build-isolation", "--no-compile", "--target", site)
    run(sys.executable, "-m", "pip", "install", *options, source(folder / "source"))
    return site


def contents(site):
    files = (path for path in site.glob("itoagc_*/**/*") if path.is_file())
    return {path.relative_to(site): path.read_bytes() for path in files}


def test_a_wheel_and_a_git_url_install_the_same_and_it_runs(tmp_path):
    site = install(as_wheel, tmp_path / "wheel")
    assert contents(site) == contents(install(as_git_url, tmp_path / "git"))
    assert len(list(site.glob("itoagc_*/py.typed"))) == 3

    # -S leaves out the hook that points at the checkout. The dependencies are still found.
    paths = os.pathsep.join([str(site), sysconfig.get_path("purelib")])
    command = (sys.executable, "-S", next(site.glob("*/itoagc")), "leaderboard", "--out", "out")
    chosen = ("--controllers", "scp-opt,ppo-safe", "--episodes", "20", "--json")
    printed = run(*command, *chosen, cwd=tmp_path, env=os.environ | {"PYTHONPATH": paths})
    assert [row["error"] for row in json.loads(printed)["rows"]] == [None, None]
    assert "ppo-safe" in (tmp_path / "out/leaderboard.html").read_text(encoding="utf-8")
