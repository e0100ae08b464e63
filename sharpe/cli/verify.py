"""`sharpe verify`."""

from pathlib import Path
from typing import Annotated

import typer

from sharpe.cli import output
from sharpe.cli.options import JsonFlag
from sharpe.errors import NotCertifiedError


def verify(
    folder: Annotated[
        Path, typer.Argument(metavar="DIR", help="A folder that `sharpe optimize --out` wrote.")
    ],
    as_json: JsonFlag = False,
) -> None:
    """Recompute a saved result's certificate from its problem and weights."""
    from sharpe import portfolio

    certificate = portfolio.verify(folder.parent if folder.name == "result.json" else folder)
    if not certificate.certified:
        raise NotCertifiedError(f"{folder} holds no certified result. {certificate.sentence}")
    if as_json:
        output.print_json({"verified": True, "certificate": certificate.to_dict()})
    else:
        output.say(f"Verified: the result in {folder} matches its saved problem.")
        output.say(certificate.sentence)
