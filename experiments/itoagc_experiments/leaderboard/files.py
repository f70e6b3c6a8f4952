"""What `--out` writes. A run's files replace an earlier run's all together, or not at all."""

from pathlib import Path

from itoagc_experiments.leaderboard import spreadsheet
from itoagc_experiments.leaderboard.markdown import markdown
from itoagc_experiments.leaderboard.scoring import Document
from itoagc_experiments.leaderboard.traces import Trace
from itoagc_experiments.terminal import to_json
from itoagc_gym.common.output import prepare_folder, together, write_text

_TABLES = ("json", "csv", "md")
_LEAST_BYTES = 30_000  # the files of a single row take more


def prepare(folder: Path, stem: str) -> None:
    names = [f"{stem}.{kind}" for kind in (*_TABLES, "html", *["png"] * (stem != "leaderboard"))]
    prepare_folder(folder, [*names, *(f"{stem}-partial.{kind}" for kind in _TABLES)], _LEAST_BYTES)


def write_partial(folder: Path, document: Document) -> Path:
    """The rows so far, under names that leave an earlier, whole result alone. Returns the JSON."""
    stem = folder / f"{_stem(document)}-partial"
    _write_tables(stem, document)
    return stem.with_suffix(".json")


def write_all(folder: Path, document: Document, traces: dict[str, Trace]) -> Path:
    """Returns the page."""
    stem = folder / _stem(document)
    write_partial(folder, document)  # so that trouble with a picture cannot cost the data
    from itoagc_experiments.leaderboard import page, pictures  # late: matplotlib is slow

    with together(), pictures.in_any_script():
        _write_tables(stem, document)
        if "sweep" in document:
            write_text(stem.with_suffix(".html"), page.sweep_page(document))
            pictures.write_sweep(stem.with_suffix(".png"), document)
        else:
            write_text(stem.with_suffix(".html"), page.leaderboard_page(document, traces))
    for kind in _TABLES:
        (folder / f"{stem.name}-partial.{kind}").unlink(missing_ok=True)
    return stem.with_suffix(".html")


def _stem(document: Document) -> str:
    return next((kind for kind in ("robustness", "sweep") if kind in document), "leaderboard")


def _write_tables(stem: Path, document: Document) -> None:
    to_csv = spreadsheet.sweep_csv if "sweep" in document else spreadsheet.leaderboard_csv
    with together():
        write_text(stem.with_suffix(".json"), to_json(document))
        write_text(stem.with_suffix(".csv"), to_csv(document))
        write_text(stem.with_suffix(".md"), markdown(document))
