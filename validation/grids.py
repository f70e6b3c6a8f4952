"""The grids that are compared, each as the case that `itoagc new-case` writes for it."""

import re
from dataclasses import dataclass, replace
from pathlib import Path

from itoagc_experiments.new_case.sizing import draft_case, reserves_mw
from itoagc_gym import Case, load_case

# One of each kind that both programs follow to the standard, with ordinary constants.
_MIXED_GOVERNORS = """
1 'IEEEG1' 1  0 0 20 0 0 0.2 0.3 -0.3 1.1 0 0.3 0.3 0 8 0.4 0 0.5 0.3 0 0 0 0 /
2 'GAST'   1  0.04 0.4 0.1 3 2 2 1.2 0 0 /
3 'IEESGO' 1  0.1 0 0.2 0.3 7 0.4 25 0.7 0.4 1.1 0 /
4 'TGOV1'  1  0.06 0.3 1.1 0 1.5 6 0 /
"""


@dataclass(frozen=True)
class Grid:
    name: str
    raw: str
    dyr: str
    """Both are among ANDES' cases."""
    step_bus: int
    step_mw: float
    """About 1% of the load."""
    closes_loop: bool = True
    """ANDES takes minutes over a controller's episode on a large grid."""
    governors: str = ""
    """Records to stand in place of the file's TGOV1 records."""
    is_linear: bool = False
    """Whether to leave out the governors' stops, though `new-case` asks for them."""

    def case(self, cases: Path, scratch: Path) -> Case:
        dyr = cases / self.dyr
        if self.governors:
            text = re.sub(r"\d+ +'TGOV1'[^/]*/", "", dyr.read_text("utf-8"))
            dyr = scratch / f"{self.name}.dyr"
            dyr.write_text(text + self.governors, "utf-8")
        draft = draft_case(cases / self.raw, dyr, None, None)
        reserves = reserves_mw(draft.case, draft.sections["limits"]["frequency_hz"])
        case = load_case(draft.case, limits={"generator_mw": reserves})
        return load_case(case, grid={"output_mw": None}) if self.is_linear else case


_KUNDUR = Grid("kundur", "kundur/kundur.raw", "kundur/kundur_full.dyr", 8, 27)
_IEEE14 = Grid("ieee14", "ieee14/ieee14.raw", "ieee14/ieee14.dyr", 9, 2.2)
GRIDS = (
    _KUNDUR,
    replace(_KUNDUR, name="kundur-mixed", governors=_MIXED_GOVERNORS, closes_loop=False),
    _IEEE14,
    replace(_IEEE14, name="ieee14-linear", is_linear=True),
    Grid("npcc", "npcc/npcc.raw", "npcc/npcc_full.dyr", 91, 277),
    Grid("wecc", "wecc/wecc.raw", "wecc/wecc_full.dyr", 118, 608, closes_loop=False),
    Grid("nordic44", "nordic44/N44_BC.raw", "nordic44/N44_BC.dyr", 3359, 385, closes_loop=False),
)
