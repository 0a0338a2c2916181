import csv

import openpyxl
import pandas as pd
import pyogrio

import gwcube as gw
from gwcube.export.tables import write_table
from tests.helpers import CRS, cube_of, wells_table


def test_text_that_looks_like_a_formula_stays_text(tmp_path):
    names = ["+1", "-x", "=1+1", "@A1", "{=A1}"]
    cube = cube_of(wells_table(5).assign(well=names, value=-2.5))
    for ending in ("csv", "xlsx"):
        gw.export_samples(cube, tmp_path / f"out.{ending}")
        assert list(gw.make_cube(tmp_path / f"out.{ending}", crs=CRS)["well"]) == names
    with (tmp_path / "out.csv").open() as stream:
        assert [(row["well"], row["value"]) for row in csv.DictReader(stream)][:4] == [
            (f"'{name}", "-2.5") for name in names[:4]
        ]
    assert [(cell.value, cell.data_type) for cell in openpyxl.load_workbook(tmp_path / "out.xlsx").active["A"][1:]] == [
        (name, "s") for name in names
    ]


def test_a_csv_gets_a_copy_with_its_types_for_the_program_that_asks(tmp_path, monkeypatch):
    names, long_text = ["1.10", "12345678901234567890", "=1+1"], "x" * 200_000
    table = pd.DataFrame(
        {
            "id": pd.Categorical(names),
            "wells": [1, 2, 3],
            "value": [0.5, None, 2],
            "Value": ["007", None, long_text],
            "period": pd.period_range("2020", periods=3, freq="Y"),
        }
    )
    write_table(table, tmp_path / "plain.csv")
    assert [path.name for path in tmp_path.iterdir()] == ["plain.csv"]
    monkeypatch.setenv("GWCUBE_TYPED_COPIES", str(tmp_path / "tables"))
    write_table(table, tmp_path / "zones.csv")
    assert (tmp_path / "zones.csv").read_bytes() == (tmp_path / "plain.csv").read_bytes()
    copy = pyogrio.read_dataframe(tmp_path / "tables/zones.gpkg")
    assert list(copy["id"]) == names and list(copy["period"]) == ["2020", "2021", "2022"]
    assert copy[["wells", "value"]].equals(table[["wells", "value"]])
    assert list(copy["Value_"].fillna("")) == ["007", "", long_text]
