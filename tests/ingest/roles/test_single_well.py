"""A well's name and position in the lines above its table."""

import pandas as pd
import pytest

import gwcube as gw
from tests.helpers import CRS, refused
from tests.ingest.inputs import WELLS, listed

TABLE = "Date,DTW (m)\n2020-03-14,2.5\n2020-03-15,2.75\n"
SOLINST = (
    "Serial_number:\n77\nProject ID:\n\nLocation:\n{}\nLEVEL\nUNIT: m\nOffset: 0.0 m\nTEMPERATURE\nUNIT: °C\n"
    "Date,Time,ms,LEVEL,TEMPERATURE\n2020/03/14,10:00:00,0,2.5,9.5\n"
)


@pytest.mark.parametrize(
    "content",
    [
        f"Well Name,Tern 2\nLatitude,45.125\nLongitude,9.25\n,\n{TABLE}",
        f"# Site: North field\n# Well: Tern 2\n# Lat: 45.125  Lon: 9.25\n{TABLE}",
        f'"Location Properties"\n"Location Name = Tern 2"\n"Latitude = 45.125 °"\n"Longitude = 9.25 °"\n\n{TABLE}',
        f"Station:,Tern 2\nPosition:,45.125 N, 9.25 E\nDatum:,WGS84\n{TABLE}",
        "Messstelle;Tern 2\nDatum;01.02.2024\nLatitude;45,125\nLongitude;9,25\n"
        "Datum;DTW (m)\n14.03.2020;2,5\n15.03.2020;2,75",
    ],
    ids=["cells", "comments", "In-Situ", "one line", "decimal commas"],
)
def test_name_and_position(read, content):
    cube = read(content, wells=None, crs=None)
    assert listed(cube) == ["Tern 2 2020-03-14 depth_to_water 2.5 m", "Tern 2 2020-03-15 depth_to_water 2.75 m"]
    assert gw.samples(cube)[["x", "y"]].iloc[0].tolist() == pytest.approx([519_661, 4_996_867], abs=2)


def test_an_agency_states_the_crs_and_the_elevation(read, notices):
    content = (
        'Quelle:;"Amt, Abteilung 3"\nMessstellen-Name:;"Au 7"\nMessstellen-Nr.:;{}\nMesspunkthöhe:;"500,125 m ü. NN"\n'
        'Ostwert:;{};Nordwert:;5300000;"ETRS89 / UTM Zone 32N"\n\nDatum;"DTW [m]";Prüfstatus\n2020-03-14;2,5;Rohdaten\n'
    )
    samples = gw.samples(read(content.format(17, 690_000) + content.format(18, 691_000), wells=None, crs=None))
    heads = samples.query("analyte == 'head'")[["well", "x", "value"]]
    assert heads.to_numpy().tolist() == [["17", 690_000, 497.625], ["18", 691_000, 497.625]]
    assert "Well = 17, Well name = Au 7, Ostwert = 690000" in notices()


def test_loggers_with_a_wells_file(tmp_path):
    files = {
        "solinst.csv": SOLINST.format("A"),
        "diver.csv": "Data file for DataLogger.\n=====\nDATE       : 02/10/2024\n[Logger settings]\n  Location  =B\n"
        "[Channel 1]\n  Identification =TEMPERATURE\n  Range =100,0 °C\n\nDate/time;Temperature[°C]\n"
        "2020/03/14 12:00:00;8,5\nEND OF DATA FILE OF DATALOGGER FOR WINDOWS",
        "troll.csv": "Report Date:,3/20/2020 3:54:40 PM\nSite,C\n\nLog Notes:\n"
        "Date and Time,Note\n3/13/2020 8:00 AM,Start"
        "\n\n,Elapsed Time,,\nDate and Time,Seconds,Temperature (C),\n3/14/2020 9:00:00 AM ,  0.000,  7.250,",
        "hobo.csv": '"Plot Title: C"\n"#","Date Time, GMT-07:00","Temp, °C (LGR S/N: 12, SEN S/N: 12)"\n'
        + "".join(f"{at},03/{13 + at}/20 01:00:00 PM,7.5\n" for at in range(1, 5)),
    }
    for name, content in files.items():
        (tmp_path / name).write_text(content, "utf-8")
    cube = gw.make_cube([tmp_path / name for name in files], wells=WELLS, crs=CRS)
    assert [line for line in sorted(listed(cube)) if "03-14" in line and " 2.5 m" not in line] == [
        "A 2020-03-14 temperature 9.5 degC",
        "B 2020-03-14 temperature 8.5 degC",
        "C 2020-03-14 temperature 7.25 degC",
        "C 2020-03-14 temperature 7.5 degC",
    ]
    assert gw.samples(cube).query("value == 2.5")["unit"].tolist() == ["m"]


def test_the_wells_file_or_the_user_picks_the_name(read):
    assert listed(read(f"Well: 4711\nSite: B\n{TABLE}"))[0].startswith("B ")
    wells = pd.DataFrame({"well": ["77"], "x": 4e5, "y": 5e6})
    assert listed(read(SOLINST.format("A"), wells=wells, columns={"well": "Serial_number"}))[0].startswith("77 ")


@pytest.mark.parametrize(
    "table", ["date,A,B\n2020-03-14,1,2", "date,hole,Cl\n2020-03-14,A,1\n2020-03-15,B,2"], ids=["across", "down"]
)
def test_a_site_above_several_wells_is_no_well(read, table):
    assert gw.samples(read(f"Site: C\n{table}", analyte="Cl"))["well"].tolist() == ["A", "B"]


def test_a_site_above_wells_that_are_listed_nowhere(read):
    cube = read("Site: North\ndate,MW-1,MW-2\n2020-03-14,1.5,2.5", wells=None, analyte="Cl")
    assert gw.samples(cube)["well"].tolist() == ["MW-1", "MW-2"]


def test_each_well_keeps_its_own_columns(read):
    cube = read("Well,A\nSerial,3\nDate,DTW (m)\n2020-03-14,1.5\n\nWell,B\nSerial,4\nDate,Cl,Na\n2020-03-15,6,")
    assert listed(cube) == ["A 2020-03-14 depth_to_water 1.5 m", "B 2020-03-15 chloride 6"]


def test_a_second_well_needs_its_header(read):
    first, second = f"Well,A\nX,400000\nY,5000000\n{TABLE}", "Well,B\nX,400900\nY,5000000\n"
    with refused("row 7: 'Well' begins the lines of another well. Repeat the header"):
        read(f"{first}{second}2020-03-14,3", wells=None)
    assert gw.samples(read(first + second + TABLE, wells=None))["x"].tolist() == [400_000] * 2 + [400_900] * 2
