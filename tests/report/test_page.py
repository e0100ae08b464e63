from pathlib import Path

import pytest

from sharpe.report.page import hide_folders


@pytest.mark.parametrize(
    ("text", "shown"),
    [
        ("/home/ann/data/prices.csv: 8 assets", "prices.csv: 8 assets"),
        ("Read /home/A B/Smith, J/p.csv and the 60/40.", "Read p.csv and the 60/40."),
        (r"C:\Users\A B\p.xlsx (sheet 1), \\host\share\r.csv", "p.xlsx (sheet 1), r.csv"),
        ("From ~/clients/p.csv, ../x/r.csv and smith/q.CSV.", "From p.csv, r.csv and q.CSV."),
        ("The cache (/var/ann/.cache/sharpe) is old.", "The cache (sharpe) is old."),
        ("60/40, BRK/B, n/a, 01/02/2015, /ES, /NQ, a / b / c, https://x.org/a/b", None),
    ],
)
def test_folders_go_and_other_slashes_stay(text, shown):
    assert hide_folders(text) == (shown or text)


def test_a_known_path_goes_whatever_its_folders_are_called():
    path = Path("my clients") / "Dr. Who; 2" / "prices"
    assert hide_folders(f"Read {path}.", [path]) == "Read prices."
