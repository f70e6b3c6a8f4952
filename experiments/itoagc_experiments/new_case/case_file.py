"""A draft as the text of a case file, with a comment on each choice."""

from pathlib import Path

from itoagc_experiments.new_case import sizing
from itoagc_experiments.toml_text import path_from, toml_value
from itoagc_gym.case.settings import FORMAT
from itoagc_gym.readers.grids.sources import BUNDLED

_PREFACE = f"""\
# Written by `itoagc new-case`. The grid comes from your files. The wind, the limits and the weights
# are only sized to it: replace them with your own. docs/cases.md describes every key.
format = {FORMAT}
"""
_COMMENTS = {
    "grid.losses": "Lines have their resistance and taps.",
    "grid.areas": "The network file's own areas.",
    "grid.inertia_s": "Assumed, for the generators that no file gives one.",
    "grid.transient_reactance_pu": "Assumed, for the generators that no file gives one.",
    "grid.governor_mw_per_hz": "A generator that the dynamics give no governor has none, and "
    "follows a set-point at once.",
    "grid.droop": "Assumed, as is the kind: no file gives a governor.",
    "grid.output_mw": "Governors stop where their records say. Without this the model is linear.",
    "grid.damping_mw_per_hz": "How the load follows the frequency: not at all.",
    "wind.rating_mw": f"Of each farm: at most {sizing.WIND_SHARE:.0%} of an area's generation. "
    "`itoagc fit-wind` fits measured wind.",
    "wind.forecast_mw": "[seconds, MW] for each farm.",
    "limits.frequency_hz": f"With no control, about {sizing.VIOLATING_SHARE:.0%} of episodes "
    "break it.",
    "limits.generator_mw": f"{sizing.RESERVE_SHARE:.0%} of each generator, or more for its "
    "governor or its share of the wind.",
    "limits.line_mw": 'Too wide to matter. "ratings" leaves each line the room to its rating.',
    "objective.ace": "An ACE as large as the wind's standard deviation costs 1 a second.",
    "objective.control": f"A set-point that an area shares evenly costs {sizing.CONTROL_COST:.0%} "
    "of an ACE of its size.",
}


def case_text(sections: sizing.Sections, folder: Path) -> str:
    """For a file in `folder`. No comment holds a user's text, which could end it."""
    lines = [_PREFACE]
    for name, section in sections.items():
        lines.append(f"[{name}]")
        for key, value in section.items():
            if comment := _COMMENTS.get(f"{name}.{key}"):
                lines.append(f"# {comment}")
            if key == "dynamics" or (key == "network" and value not in BUNDLED):
                value = path_from(folder, value)
            lines.append(f"{key} = {toml_value(value)}")
        lines.append("")
    return "\n".join(lines)
