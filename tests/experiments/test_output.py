"""Any encoding on the terminal, UTF-8 in files, and nothing lost to a full disk."""

import errno
import io
import json
import os
import sys
from pathlib import Path

import pytest

from full_disk import room_for
from itoagc_experiments import cli
from itoagc_gym import InputError
from itoagc_gym.common.output import prepare_folder, together, write_text


@pytest.fixture
def itoagc(monkeypatch, tmp_path):
    """Runs a command with these streams, and gives its exit code."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("warnings.showwarning", None)  # `main` sets its own, so have it restored
    Path("风.toml").write_text('base = "two-area"', encoding="utf-8")

    def run(arguments, **streams):
        with monkeypatch.context() as patch:
            for name, value in (streams | {"argv": ["itoagc", *arguments.split()]}).items():
                patch.setattr(sys, name, value)
            with pytest.raises(SystemExit) as end:
                cli.main()
        return end.value.code

    return run


@pytest.mark.parametrize("encoding", ["ascii", "cp1252", "cp437", "cp932", "utf-16"])
def test_no_encoding_stops_a_command(itoagc, encoding):
    def printed(arguments):
        out, err = (io.TextIOWrapper(io.BytesIO(), encoding) for _ in range(2))
        assert itoagc(arguments, stdout=out, stderr=err) == 0
        return out.buffer.getvalue().decode(encoding)

    assert ("风" if encoding == "utf-16" else r"\u98ce") in printed("describe 风.toml")
    board = "leaderboard --case 风.toml --controllers none --episodes 2"
    assert ("±" if encoding != "ascii" else "+-") in printed(board)
    assert json.loads(printed(f"{board} --json"))["case_name"] == "风"


def test_a_file_is_utf_8_even_with_a_name_that_was_not(tmp_path):
    write_text(tmp_path / "a.json", '"Δ caf\udce9"')
    assert json.loads((tmp_path / "a.json").read_bytes().decode("utf-8")) == "Δ caf\udce9"


def test_a_full_standard_output_is_a_clear_error(itoagc, monkeypatch, capsys):
    class Full(io.StringIO):
        def flush(self):
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    monkeypatch.setattr(cli, "_drop_output", lambda: None)
    assert itoagc("--version", stdout=Full()) == 1
    assert "Error: Cannot write the output: No space left" in capsys.readouterr().err


def test_a_full_disk_leaves_all_the_earlier_files(tmp_path):
    def write(table, page):
        with together():
            write_text(tmp_path / "table", table)
            write_text(tmp_path / "page", page)

    write("old", "old")
    with room_for(100), pytest.raises(InputError, match=r"Cannot write .*page.*Make room"):
        write("new", "new" * 100)
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == dict.fromkeys(
        ("table", "page"), "old"
    )


def test_a_folder_that_cannot_be_used_is_known_beforehand(tmp_path):
    with room_for(100), pytest.raises(InputError, match="Make room"):
        prepare_folder(tmp_path)
    (tmp_path / "table").mkdir()
    with pytest.raises(InputError, match="a folder has that name"):
        prepare_folder(tmp_path, ["table"])
    (tmp_path / "file").touch()
    with pytest.raises(InputError, match="Choose another"):
        prepare_folder(tmp_path / "file/below")
