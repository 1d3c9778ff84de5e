import csv
import math
import shutil
from datetime import date
from zipfile import ZipFile

import polars as pl
import pytest

import vppsim


@pytest.mark.parametrize("name", ["=1+1", "{=1+1}", "@SUM(1)", "http://example.com"])
def test_months_are_local_and_a_name_stays_text(bench, tmp_path, name):
    results = vppsim.run(bench.scenario(bench.agent(name=name), start=date(2025, 5, 31), days=3))
    (book,) = vppsim.export(results, tmp_path / "plant.xlsx")
    sheets = pl.read_excel(book, sheet_id=0, raise_if_empty=False)
    assert sheets["months"].select("agent", "month", "profit").rows() == [
        (name, "2025-05", 6_000),
        (name, "2025-06", 12_000),
    ]
    with ZipFile(book) as parts:
        xml = b"".join(parts.read(part) for part in parts.namelist() if "worksheets/sheet" in part)
    assert b"<f" not in xml and b"hyperlink" not in xml

    vppsim.export(results, tmp_path / "plant.csv")
    summary = pl.read_csv(tmp_path / "plant-summary.csv")
    assert summary.select("agent", "profit").row(0) == ("'" * (name[0] in "=@") + name, 18_000)


def test_an_appraisal_and_a_sweep_export_their_cash_flow(project, tmp_path):
    appraisal = vppsim.appraise(project(days=1, years=2), out=tmp_path / "one", report=False)
    study = vppsim.sweep(project(days=1, years=2), {"seed": [1]}, out=tmp_path / "two", rank="npv", workers=1)
    for folder in (appraisal.folder, study.folder):
        sheets = pl.read_excel(vppsim.export(folder, folder / "x.xlsx")[0], sheet_id=0)
        assert sheets["cashflow"]["cash_flow"].to_list() == [-1_000_000, 272_000, 272_000]
        assert sheets["months"]["profit"].to_list() == [800]
    with pytest.raises(vppsim.InputError, match=r"end its name in \.xlsx or \.csv"):
        vppsim.export(study, tmp_path / "x.ods")


def test_no_cell_is_a_formula_under_any_separator(bench, tmp_path):
    results = vppsim.run(bench.scenario(bench.agent(name="a;=2+2")))
    results.warnings[:] = ["a\t=1", "a\n+1", "a\r@A1", 'a,b;"-1', "a; =1", ";;=1;=2", "\t=1", "a,=1"]
    summary, _, warnings = vppsim.export(results, tmp_path / "plant.csv")
    assert pl.read_csv(summary)["agent"].to_list() == ["a;'=2+2"]
    for separator in ";\t":
        lines = warnings.read_text(encoding="utf-8-sig").splitlines()
        cells = [cell.lstrip('" ') for line in lines for cell in line.split(separator)]
        assert [cell for cell in cells if cell.startswith(tuple("=+-@"))] == []
    assert ["a,=1"] in csv.reader(lines)


def test_a_workbook_takes_nan_and_infinity(bench, tmp_path):
    results = vppsim.run(bench.scenario(bench.agent()))
    results.summary = results.summary.select("agent", nan=math.nan, up=math.inf, down=-math.inf, half=0.5)
    (book,) = vppsim.export(results, tmp_path / "plant.xlsx")
    assert pl.read_excel(book, drop_empty_cols=False).rows() == [("vpp", None, "inf", "-inf", 0.5)]


def test_an_export_is_replaced_until_the_user_changes_it(bench, tmp_path):
    one_day, two_days = (vppsim.run(bench.scenario(bench.agent(), days=days)) for days in (1, 2))
    vppsim.export(one_day, tmp_path / "plant.csv")
    shutil.rmtree(tmp_path / ".vppsim-receipts")  # vppsim 0.2.0 gave none.
    summary = vppsim.export(two_days, tmp_path / "plant.csv")[0]
    assert pl.read_csv(summary)["profit"].to_list() == [12_000]
    summary.write_bytes(summary.read_bytes() + b"my own row\n")

    (book,) = vppsim.export(one_day, tmp_path / "plant.xlsx")
    (tmp_path / "link.xlsx").symlink_to(book)
    vppsim.export(two_days, tmp_path / "link.xlsx")
    assert pl.read_excel(book)["profit"].to_list() == [12_000]
    with ZipFile(book) as saved:
        parts = {name: saved.read(name) for name in saved.namelist()}
    with ZipFile(book, "w") as saved:
        for name, part in parts.items():
            saved.writestr(name, part.replace(b"<cp:lastModifiedBy>", b"<cp:lastModifiedBy>Ana"))

    for name in ("plant.csv", "plant.xlsx", "link.xlsx"):
        with pytest.raises(vppsim.InputError, match="has changed since"):
            vppsim.export(one_day, tmp_path / name)
