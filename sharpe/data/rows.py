import csv, io
from pathlib import Path
from sharpe.data.source import Uploads, read_source


def read_rows(path: str | Path, uploads: Uploads = None) -> list[list[str]]:
    text = read_source(path, uploads).decode("utf-8-sig")
    return [[c.strip() for c in row] for row in csv.reader(io.StringIO(text))]
