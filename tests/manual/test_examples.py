"""Each page's examples run, in order and in an empty folder, and its links lead somewhere."""

import re
import shlex
import sys
from pathlib import Path

import pytest
from markdown_it import MarkdownIt
from typer.main import get_command

from itoagc_experiments import cli

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
SHORTER = {"leaderboard": ["--episodes", "4"], "train": ["--steps", "1"]}
ONLY_PARSED = ("bench", "paper")  # they take minutes, and have tests of their own


def named(page):
    return str(page.relative_to(ROOT))


def run(arguments, monkeypatch):
    if arguments[0] in ONLY_PARSED:
        get_command(cli.app).commands[arguments[0]].make_context("itoagc", arguments[1:])
        return
    monkeypatch.setattr(sys, "argv", ["itoagc", *arguments, *SHORTER.get(arguments[0], [])])
    with pytest.raises(SystemExit) as ending:
        cli.main()
    assert not ending.value.code, arguments


@pytest.mark.filterwarnings("ignore::itoagc_gym.InputWarning")
@pytest.mark.parametrize("page", PAGES, ids=named)
def test_the_examples_run(page, tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", sys.path.copy())
    names = {}
    for block in MarkdownIt().parse(page.read_text(encoding="utf-8")):
        if title := re.search('title="(.+)"', block.info):
            Path(title[1]).write_text(block.content, encoding="utf-8")
        elif block.info == "python":
            exec(block.content, names)
        elif block.info in ("sh", "console"):
            for line in re.findall(r"^(?:\$ )?itoagc (.*)", block.content, re.MULTILINE):
                run(shlex.split(line, comments=True), monkeypatch)
                assert "failed" not in capfd.readouterr().out


def anchors(page):
    headings = re.findall("^#+ (.*)", page.read_text(encoding="utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_every_link_leads_somewhere():
    pages = [*PAGES, *ROOT.glob("experiments/results/**/*.md")]
    links = [
        (page, link)
        for page in pages
        for link in re.findall(r"\]\(([^)]+)\)", page.read_text(encoding="utf-8"))
    ]
    assert set(PAGES[1:]) <= {(page.parent / link).resolve() for page, link in links}
    for page, link in links:
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        assert target.exists(), (page, link)
        assert not anchor or anchor in anchors(target), (page, link)
