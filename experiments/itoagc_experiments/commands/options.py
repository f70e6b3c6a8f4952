"""Options that several commands share."""

from typing import Annotated, Any

import typer

CASE_HELP = (
    "A case file, or one of ieee118, ieee118-3area, ieee118-realistic, ieee118-control-room and "
    "two-area."
)
CaseOption = Annotated[str, typer.Option("--case", metavar="CASE", help=CASE_HELP)]
JsonOption = Annotated[
    bool, typer.Option("--json", help="Print one JSON document, and nothing else, on stdout.")
]


def option(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text)


def flag(name: str, text: str) -> Any:
    return typer.Option(name, help=text)
