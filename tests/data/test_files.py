import bz2
import gzip
import io
import lzma
import zipfile
from datetime import date

import openpyxl
import pandas as pd
import pytest

from sharpe.data import DataSettings, load_market, read_rows
from sharpe.data.parsing import input_size
from sharpe.errors import InputError
from tests.data.reading import PRICES, assert_known, lines, load, said

CSV = PRICES.to_csv().encode()
SHEET = [["Date", "A", "B"], *([day.date(), a, b] for day, a, b in PRICES.itertuples())]


def zipped(**members):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name.replace("_", "."), content)
    return packed.getvalue()


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(saved := io.BytesIO())
    return saved.getvalue()


@pytest.mark.parametrize(
    "content",
    [
        gzip.compress(CSV),
        bz2.compress(CSV),
        lzma.compress(CSV),
        zipped(p_csv=CSV, README_txt="Prices, 2021"),
        zipped(A_csv=PRICES["A"].rename("Close").to_csv(), B_csv=PRICES["B"].to_csv()),
        workbook(Prices=SHEET),
        workbook(Prices=[[",".join(map(str, row))] for row in SHEET]),
        PRICES.to_parquet(),
        PRICES.tz_localize("Asia/Tokyo").to_parquet(),
        PRICES.reset_index().melt("date").astype({"variable": "category"}).to_parquet(),
        pd.concat({"Close": PRICES, "Volume": PRICES * 0}, axis=1).to_parquet(),
        *(CSV.decode().encode(code) for code in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32")),
    ],
    ids=lambda content: content[:4].hex(),
)
def test_the_content_tells_the_type(content):
    assert_known(load(content))


@pytest.mark.parametrize(
    ("encoding", "header"),
    [
        ("cp1252", "Date,Société,Müller"),
        ("cp1251", "Дата,Газпром,Сбер"),
        ("gbk", "日期,茅台,平安"),
        ("cp932", "日付,トヨタ,ソニー"),
        ("cp949", "날짜,삼성,현대"),
    ],
)
def test_a_code_page_is_found_and_named(encoding, header):
    market = load((header + "\n" + lines("{d:%Y-%m-%d},{a},{b}")).encode(encoding))
    assert_known(market, header.split(",")[1:])
    assert "--encoding" in said(market)


def test_a_given_encoding_is_obeyed():
    content = CSV.decode().replace("A", "Ä").encode("mac_roman")
    assert_known(load(content, encoding="mac_roman"), "ÄB")
    with pytest.raises(InputError, match="is unknown"):
        load(content, encoding="klingon")


def test_sheets_are_chosen_by_content_name_or_all():
    cover = [["Made on", date(2021, 2, 1)], ["Assets", 2]]
    a, b = ([["Date", "Close"], *([row[0], row[at]] for row in SHEET[1:])] for at in (1, 2))
    assert_known(load(workbook(Cover=cover, Prices=SHEET)))
    book = workbook(A=a, B=b)
    assert "table 1 (A) of 2 is used" in said(load(book))
    assert load(book, table="b").returns.iloc[0, 0] == pytest.approx(0.025)
    assert_known(load(book, table="all"))


def test_a_member_of_an_archive_can_be_chosen():
    assert_known(load(zipped(notes_csv="x", prices_csv=CSV), table="prices"))


@pytest.mark.parametrize("name", ["", "*.csv"])
def test_a_folder_or_pattern_stands_for_its_files(tmp_path, name):
    for asset in PRICES:
        PRICES[asset].rename("Close").to_csv(tmp_path / f"{asset}.csv")
    assert_known(load_market(DataSettings(files=[tmp_path / name])))


def test_with_uploads_the_disk_is_not_read(tmp_path):
    (tmp_path / "p.csv").write_bytes(CSV)
    with pytest.raises(InputError, match="not among the uploaded files"):
        load_market(DataSettings(files=[tmp_path / "p.csv"]), uploads={})
    with pytest.raises(InputError, match=r"does not exist\. Did you mean 'p\.csv'"):
        load_market(DataSettings(files=[tmp_path / "pp.csv"]))


@pytest.mark.parametrize(
    "whole",
    [gzip.compress(CSV), zipped(p_csv=CSV), workbook(P=SHEET), PRICES.to_parquet()],
    ids=["gzip", "zip", "workbook", "parquet"],
)
def test_a_file_cut_short_is_named(whole):
    with pytest.raises(InputError, match=r"f\.csv.* again"):
        load(whole[: len(whole) // 2])


@pytest.mark.parametrize(
    ("limit", "value", "content", "unit"),
    [
        ("MAX_BYTES", 100, CSV, "bytes"),
        ("MAX_BYTES", 5000, gzip.compress(b"0" * 10**6), "bytes when unpacked"),
        ("MAX_BYTES", 5000, zipped(p_csv=b"0" * 10**6), "bytes when unpacked"),
        ("MAX_ROWS", 4, CSV, "rows"),
        ("MAX_ROWS", 4, PRICES.to_parquet(), "rows"),
        ("MAX_DATES", 4, CSV, "rows of dates"),
        ("MAX_ASSETS", 1, CSV, "assets"),
        ("MAX_VALUES", 9, CSV, "values"),
        ("MAX_SHEET_CELLS", 9, workbook(P=SHEET), "cells"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_limits(monkeypatch, limit, value, content, unit):
    monkeypatch.setattr(input_size, limit, value)
    with pytest.raises(InputError, match=f"limit of {value:,} {unit}"):
        load(content)


def test_the_limits_admit_5000_assets_for_20_years_wide_or_long():
    days = 20 * 262
    input_size.check_panel("wide", days, 5000)
    assert (
        min(input_size.MAX_ROWS, input_size.MAX_CELLS // 3, input_size.MAX_BYTES // 30)
        > 5000 * days
    )


@pytest.mark.parametrize(
    "content",
    [
        b'Positions\n\nsymbol,weight\n0700,"1,5"\nNA, 2\n\'=1+1,3\n',
        "Positions\r\n\r\nsymbol;weight\r\n0700;1,5\r\nNA;2\r\n'=1+1;3".encode("utf-16"),
        workbook(
            S=[["Positions"], [], ["symbol", "weight"], ["0700", "1,5"], ["NA", 2], ["'=1+1", 3]]
        ),
    ],
    ids=["csv", "utf-16", "xlsx"],
)
def test_read_rows_keeps_text_titles_and_line_numbers(content):
    rows = [[cell for cell in row if cell] for row in read_rows("w", {"w": content})]
    assert rows[:3] == [["Positions"], [], ["symbol", "weight"]]
    assert rows[3:] == [["0700", "1,5"], ["NA", "2"], ["=1+1", "3"]]


def test_read_rows_does_not_pick_among_sheets():
    with pytest.raises(InputError, match=r"several sheets \(X, Y\)"):
        read_rows("w", {"w": workbook(X=SHEET, Y=SHEET)})


@pytest.mark.parametrize(
    ("name", "encoding"),
    [("Сбер", "cp1251"), ("МК", "cp1251"), ("平安", "gbk"), ("Żywiec", "cp1250")],
)
def test_read_rows_does_not_guess_a_code_page(name, encoding):
    with pytest.raises(InputError, match="Save it as CSV UTF-8"):
        read_rows("w", {"w": f"symbol,shares\n{name},5\n".encode(encoding)})


def test_read_rows_reads_western_text():
    rows = [["Nestlé", "£5"], ["Größe à l’unité", "5 €"]]
    assert read_rows("w", {"w": "\n".join(map(";".join, rows)).encode("cp1252")}) == rows
