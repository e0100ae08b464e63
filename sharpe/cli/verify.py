"""`sharpe verify`."""

import zipfile
import zlib
from pathlib import Path, PurePosixPath
from typing import Annotated

import typer

from sharpe.cli import output
from sharpe.cli.options import JsonFlag
from sharpe.errors import InputError, NotCertifiedError
from sharpe.notices import notice_fields


def verify(
    folder: Annotated[
        Path,
        typer.Argument(metavar="DIR", help="A folder from `sharpe optimize --out`, or its zip."),
    ],
    as_json: JsonFlag = False,
) -> None:
    """Recompute a saved result's certificate from its problem and weights.

    It needs no market data, and exits with 4 if the weights do not earn what is claimed.

    Examples:
    sharpe optimize --out result  # save a result
    sharpe verify result  # check it again
    sharpe verify result.zip --json  # check one that you were sent
    """
    from sharpe import portfolio

    if folder.suffix.lower() == ".zip" and folder.is_file():
        certificate = portfolio.verify_files(_unzip(folder), folder)
    else:
        certificate = portfolio.verify(folder.parent if folder.name == "result.json" else folder)
    if not certificate.certified:
        raise NotCertifiedError(f"{folder} holds no certified result. {certificate.sentence}")
    if as_json:
        document = {"verified": True, "certificate": certificate.to_dict()}
        output.print_json(document | notice_fields(()))
    else:
        output.say(f"Verified: the result in {folder} matches its saved problem.")
        output.say(certificate.sentence)


def _unzip(path: Path) -> dict[str, bytes]:
    """The files of an archive by their bare names."""
    from sharpe.data.parsing.input_size import MAX_BYTES, check_limit

    try:
        with zipfile.ZipFile(path) as archive:
            members = [member for member in archive.infolist() if not member.is_dir()]
            check_limit(path, sum(m.file_size for m in members), MAX_BYTES, "bytes when unpacked")
            files = {PurePosixPath(m.filename).name: archive.read(m) for m in members}
    except (OSError, EOFError, RuntimeError, zipfile.BadZipFile, zlib.error) as error:
        raise InputError(f"Cannot unpack {path}: {error}. Give the unpacked folder.") from None
    if len(files) < len(members):
        raise InputError(f"{path} holds several results. Unpack it and name one folder.")
    return files
