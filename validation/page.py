"""The published page. Its figures and its verdict come from the runs, and its prose holds none."""

from collections.abc import Sequence
from pathlib import Path

from itoagc_experiments.documents import markdown_table, versions
from itoagc_experiments.terminal import to_json
from itoagc_gym.common.output import replacing, together, write_text
from validation.figures import draw_loops, draw_steps
from validation.loops import Loop
from validation.steps import Step

FILES = ("README.md", "validation.json", "steps.png", "loops.png")
FORMAT = 1
MOST_RMS_ERROR, MOST_NADIR_ERROR = 0.05, 0.07


def write_page(out: Path, steps: Sequence[Step], loops: Sequence[Loop], andes: str) -> None:
    template = Path(__file__).with_name("page.md").read_text("utf-8")
    text = template.format(
        andes=andes, steps=_steps_table(steps), verdict=_verdict(steps), loops=_loops_table(loops)
    )
    document = {
        "format": FORMAT,
        "versions": versions() | {"andes": andes},
        "steps": [_step_record(step) for step in steps],
        "loops": [_loop_record(loop) for loop in loops],
    }
    with together():
        write_text(out / FILES[0], text)
        write_text(out / FILES[1], to_json(document))
        for name, figure in zip(FILES[2:], (draw_steps(steps), draw_loops(loops)), strict=True):
            with replacing(out / name) as scratch:
                figure.savefig(scratch, dpi=90)


def _verdict(steps: Sequence[Step]) -> str:
    missed = [
        f"{step.grid} at bus {step.bus}"
        for step in steps
        if step.frequency_error > MOST_RMS_ERROR or abs(step.nadir_error) > MOST_NADIR_ERROR
    ]
    return (
        f"The aim is an RMS error of at most {MOST_RMS_ERROR:.0%} and a nadir within "
        f"{MOST_NADIR_ERROR:.0%}. {len(steps) - len(missed)} of the {len(steps)} steps meet it."
        + f" **These miss it: {', '.join(missed)}.**"
        * bool(missed)
    )


def _steps_table(steps: Sequence[Step]) -> str:
    headings = ("Grid", "Bus", "Load, MW", "Nadir in ANDES, mHz", "Ours", "Nadir error")
    rows = (
        (
            *(step.grid, str(step.bus), f"{step.mw:+g}"),
            *(f"{1e3 * nadir_hz:+.1f}" for nadir_hz in step.nadirs_hz[::-1]),
            *(
                f"{step.nadir_error:+.1%}",
                f"{step.frequency_error:.1%}",
                f"{step.export_error:.1%}",
            ),
        )
        for step in steps
    )
    return markdown_table((*headings, "RMS error of Δf", "Of the export"), rows)


def _loops_table(loops: Sequence[Loop]) -> str:
    headings = ("Grid", "Controller", "Our objective with no control", "Ours with it", "In ANDES")
    rows = (
        (
            *(loop.grid, f"`{loop.controller}`", f"{loop.uncontrolled_objective:,.1f}"),
            *(f"{objective:,.1f}" for objective in loop.objectives),
            f"{loop.objectives[0] / loop.objectives[1] - 1:+.1%}",
            *(f"{loop.frequency_error:.1%}", f"{loop.ace_error:.1%}"),
        )
        for loop in loops
    )
    return markdown_table((*headings, "Our error", "RMS error of Δf", "Of ACE"), rows, 2)


def _step_record(step: Step) -> dict[str, object]:
    names = ("grid", "bus", "mw", "nadir_error", "frequency_error", "export_error")
    nadirs = dict(zip(("nadir_hz", "andes_nadir_hz"), step.nadirs_hz.tolist(), strict=True))
    return {name: getattr(step, name) for name in names} | nadirs


def _loop_record(loop: Loop) -> dict[str, object]:
    names = ("grid", "controller", "uncontrolled_objective", "frequency_error", "ace_error")
    objectives = dict(zip(("objective", "andes_objective"), loop.objectives, strict=True))
    return {name: getattr(loop, name) for name in names} | objectives
