"""Small files that are easily misread. A bar ends a line, and all values are invented."""

import pytest

import gwcube as gw
from tests.helpers import refused
from tests.ingest.inputs import listed

DEPTH = "Date,DTW (m)|2020-01-15,1.5"


@pytest.fixture
def ingest(tmp_path):
    def cube(*texts, **options):
        paths = [tmp_path / f"{number}.csv" for number in range(len(texts))]
        for path, text in zip(paths, texts, strict=True):
            path.write_text(text.replace("|", "\n"), "utf-8")
        return gw.make_cube(paths, **options)

    return cube


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (f"Well: A|{DEPTH}|Well: B|Date,Head (m)|2020-01-15,100", ["A depth_to_water 1.5 m", "B head 100 m"]),
        (
            "Well: A|Date,Cl (mg/L),SO4 (mg/L)|2020-01-15,1,2|Well: B|Date,SO4 (mg/L),Cl (mg/L)|2020-01-15,3,4",
            ["A chloride 1 mg/L", "A sulfate 2 mg/L", "B chloride 4 mg/L", "B sulfate 3 mg/L"],
        ),
        ("Well,Date,Cl (mg/L),Cl ± (mg/L)|A,2020-01-15,10,0.2", ["A chloride 10 mg/L"]),
        ("Well,Date,Cl (mg/L)|A,2020-01-15,1.2±0.3E-03|B,2020-01-15,1.2E-03±3E-04", ["B chloride 0.0012 mg/L"]),
        ("Well,Date,DTW (m),Top of casing|A,2020-01-15,1.5,100", ["A depth_to_water 1.5 m", "A head 98.5 m"]),
        ("Well,Date,Grondwaterstand (cm t.o.v. MV)|A,2020-01-15,80", ["A depth_to_water 80 cm below ground"]),
        (f"Site: Hill Farm|Piezometer ID: 7|{DEPTH}", ["7 depth_to_water 1.5 m"]),
    ],
)
def test_the_right_reading(ingest, text, expected):
    assert [line.replace(" 2020-01-15", "") for line in listed(ingest(text))] == expected


def test_a_hemisphere_in_words_counts_and_one_that_could_be_either_is_refused(ingest):
    assert gw.info(ingest(f"Well: A|Latitude: 33.5 South|Longitude: 70.6 deg w|{DEPTH}"))["crs"] == "EPSG:32719"
    with refused("may be east or west"):
        ingest(f"Well: A|Latitude: 33.5 S|Longitude: 70.6 O|{DEPTH}")


@pytest.mark.parametrize("title", ["Water year 2020", "Printed in 2023"])
def test_months_take_no_year_from_a_title_that_means_another(ingest, title):
    with refused("year"):
        ingest(f"{title}|Well,Oct,Nov,Dec|A,1,2,3|B,4,5,6", analyte="head")
