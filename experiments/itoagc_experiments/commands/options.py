"""Options that several commands share."""

from typing import Annotated

import typer

CaseOption = Annotated[str, typer.Option("--case", help="A preset's name or a case file.")]
JsonOption = Annotated[
    bool, typer.Option("--json", help="Print one JSON document, and nothing else, on stdout.")
]
