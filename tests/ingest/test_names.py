"""Files whose columns, units and wells have other names than the plain English ones."""

import re

import pandas as pd
import pytest

import gwcube as gw
from gwcube.ingest.tables import spool
from tests.helpers import CRS, refused
from tests.ingest.inputs import WELLS, listed, results

PLACES = WELLS[["x", "y"]]


def analytes(cube):
    return {name: (found["unit"], found["samples"]) for name, found in gw.info(cube)["analytes"].items()}


def wells(cube):
    return sorted(set(gw.samples(cube)["well"]))


def advised_catalog(message, folder):
    (folder / "own.toml").write_text(re.search(r"write (.*?) in a TOML file", message)[1])
    return [folder / "own.toml"]


def test_a_french_export(read):
    cube = read(
        "Identifiant national BSS|Date de prélèvement|Paramètre|Remarque analyse|Résultat de l'analyse|"
        "Unité|Code résultat\n"
        "A|17/05/2021|Simazine|< seuil de quantification|0.05|microgramme par litre|1\n"
        "B|18/05/2021|Simazine||0.3|microgramme par litre|1"
    )
    assert listed(cube) == ["A 2021-05-17 simazine <0.05 ug/L", "B 2021-05-18 simazine 0.3 ug/L"]


@pytest.mark.parametrize("ground", ["ele", "Cota del terreno", "Ground_ele"])
def test_a_depth_and_the_ground_give_a_head(read, ground):
    assert listed(read(f"well,date,GW_Depth (m),{ground}\nA,2021-05-17,3.5,60")) == [
        "A 2021-05-17 depth_to_water 3.5 m",
        "A 2021-05-17 head 56.5 m",
    ]


@pytest.mark.parametrize("heading", ["GWL", "GWL (m)"])
def test_the_user_says_which_kind_a_level_is(read, notices, heading):
    text = f"well,{heading},Cl\nA,3.5,8"
    assert "GWL" in analytes(read(text))
    advised = re.findall(r"'GWL': '(.*?)'", notices())
    assert [set(analytes(read(text, unit={"GWL": unit}))) - {"chloride"} for unit in advised] == [
        {"depth_to_water"},
        {"head"},
    ]
    assert "was not used" not in notices()


def test_a_given_unit_also_gives_the_datum(read, notices):
    assert analytes(read("well,GWL\nA,3.5", unit={"GWL": "m NAP"})) == {"head": ("m", 1)}
    assert "on the vertical datum NAP" in notices()


def test_a_rows_unit_says_which_kind_a_level_is(read):
    cube = read("well,analyte,value,unit\nA,Nivel estático,41,msnm\nB,Water level,3,mbgl\nC,GW,4,mbgl")
    assert analytes(cube) == {"head": ("m", 1), "depth_to_water": ("m below ground", 2)}


def test_depths_from_two_marks_are_no_repeats(read):
    cube = read("well,Water depth below ground (m),Water depth below casing (m)\nA,3,3.6")
    assert analytes(cube) == {"depth_to_water": ("m", 1), "Water depth below casing": ("m", 1)}


@pytest.mark.parametrize("batch", [2, 1000])
def test_californias_levels_are_in_feet(read, monkeypatch, batch):
    monkeypatch.setattr(spool, "BATCH", batch)
    rows = "".join(f"A,2021-05-{day},{day}.5\n" for day in range(11, 17))
    assert analytes(read(f"SITE_CODE,MSMT_DATE,WSE\n{rows}")) == {"head": ("ft", 6)}


def test_names_cut_to_ten_letters(read, notices):
    assert set(analytes(read("well,Conductivi,Alcalinida\nA,520,97"))) == {"specific_conductance", "alkalinity"}
    assert "'Conductivi' was taken for a name that is cut" in notices()


def test_the_advice_on_an_unknown_unit_works(read, notices, tmp_path):
    text = "well,analyte,value,unit\n" + "".join(f"{well},atrazine,0.2,microgrammi al litro\n" for well in "ABC")
    with refused("no known unit") as error:
        gw.describe(read(text), "atrazine", standard="eu")
    assert "'microgrammi al litro' of atrazine is not known" in notices()
    assert analytes(read(text, catalogs=advised_catalog(str(error.value), tmp_path))) == {"atrazine": ("ug/L", 3)}


@pytest.mark.parametrize(
    ("plain", "unit", "samples", "statuses"),
    [
        ((13.3, 31.0), "mg/L as NO3", 3, ["merged"] * 2),
        ((3.0, 7.0), "mg/L as N", 5, []),
        ((13.3, 12.0), "mg/L as N", 2, ["rejected"] * 3),
    ],
)
def test_a_second_column_shows_the_basis(read, plain, unit, samples, statuses):
    cube = read("well,N-Nitratos (mg/l),Nitratos (mg/l)\nA,3,{}\nB,7,{}\nC,,18".format(*plain))
    assert (analytes(cube), gw.rejected(cube)["status"].tolist()) == ({"nitrate": (unit, samples)}, statuses)


def test_headings_that_differ_between_years(notices, tmp_path):
    years = [
        WELLS.assign(year=2020, **{"T.P.H.": 1.5, "Bentazone": 2.5, "m-Cresol": 3.5, "o-Cresol": 4.5}),
        WELLS.assign(year=2021, **{"TPH": 1.5, "Bentazon": 2.5}),
    ]
    assert len(analytes(gw.make_cube(years, crs=CRS))) == 5
    assert "kept apart: 'Bentazon' and 'Bentazone'. If" in (told := notices())
    assert len(analytes(gw.make_cube(years, crs=CRS, catalogs=advised_catalog(told, tmp_path)))) == 4


def test_a_name_that_is_the_ph_in_one_file_and_kept_apart_in_another_is_warned_of(notices):
    alone, beside_another = WELLS.assign(year=2020, pH_Field=6.2), WELLS.assign(year=2021, pH_field=6.2, pH=7.4)
    gw.make_cube(beside_another.assign(**{"Na": 30.5, "%Na": 12.5}), crs=CRS)
    assert "Some results named" not in notices()
    gw.make_cube([alone, beside_another], crs=CRS)
    assert "Some results named 'pH_field' are stored as ph, and others under their own name" in notices()


def test_an_unknown_name_comes_with_advice_that_makes_it_known(read, notices):
    assert list(analytes(read("well,Field pH\nA,7.1"))) == ["Field pH"]
    assert "such as pH: rename it" in notices()
    assert list(analytes(read("well,pH\nA,7.1"))) == ["ph"]


def test_an_append_tells_of_a_name_that_the_catalog_has_since_learned(notices, tmp_path):
    (tmp_path / "own.toml").write_text('analytes.chloride.aliases = ["Salt"]')
    gw.make_cube(WELLS.assign(year=2020, Salt=1.5), tmp_path / "c.zarr", crs=CRS)
    gw.make_cube(WELLS.assign(year=2021, Cl=1.5), tmp_path / "c.zarr", append=True, catalogs=[tmp_path / "own.toml"])
    assert "kept apart: 'Salt' and 'chloride'. If" in notices()


@pytest.mark.parametrize("counter", ["Event", "Turn"])
def test_a_counter_of_rounds_is_no_well(read, counter):
    cube = read(
        f"{counter},Date,COC,Units,A,B\n1,2021-01-17,TCE,ug/L,4,\n2,2021-05-17,PCE,ug/L,,6\n3,2021-09-17,TCE,ug/L,,"
    )
    assert (wells(cube), len(gw.rejected(cube))) == (["A", "B"], 0)


@pytest.mark.parametrize(
    ("column", "word", "kept"),
    [
        ("status", "rejected", 2),
        ("Statut de la mesure", "rejetée", 2),
        ("Cl status", "rejected", 3),
        ("status", "idle", 4),
    ],
)
def test_a_status_rejects_results(read, column, word, kept):
    assert len(results(read(f"well,Cl,SO4,{column}\nA,5,6,fine\nB,7,8,{word}"))) == kept


@pytest.mark.parametrize(("column", "word"), [("status", "R"), ("verdict", "rejected")])
def test_a_doubtful_status_is_told_and_can_be_named(read, notices, column, word):
    text = f"well,Cl,{column}\nA,5,fine\nB,7,{word}"
    assert len(results(read(text))) == 2 and f"'status': '{column}'" in notices()
    assert len(results(read(text, columns={"status": column}))) == 1


@pytest.mark.parametrize("name", ["ESTACIONID", "ponto", "Código do poço", "Messstellennummer", "Station_nu"])
def test_names_for_a_wells_id(name):
    cube = gw.make_cube(PLACES.assign(x=[4e5, 4e5, 4.1e5], **{name: [7015, 7342, 7781]}, Cl=9.5), crs=CRS)
    assert (wells(cube), list(analytes(cube))) == (["7015", "7342", "7781"], ["chloride"])


@pytest.mark.parametrize("stored", [{}, {"codigo": list("ABC")}])
def test_an_append_keeps_the_cubes_ids(tmp_path, stored):
    table = PLACES.assign(**stored, Cl=9.5)
    first = wells(gw.make_cube(table.assign(year=2020), tmp_path / "c.zarr", crs=CRS))
    assert wells(gw.make_cube(table.assign(year=2021, ponto=list("PQR")), tmp_path / "c.zarr", append=True)) == first


def test_wells_without_ids_are_labeled_by_their_places(notices):
    table = pd.DataFrame(
        {
            "well": ["A", "NA", "NA", None, "NA"],
            "x": [4e5, 4.01e5, 4.02e5, 4.03e5, 4.04e5],
            "y": 5e6,
            "village": ["Ash", "Birch", "Birch", "Cedar", "NA"],
            "town": "Elm",
            "Cl": [5.5, 6.5, 7.5, 8.5, 9.5],
        }
    )
    cube = gw.make_cube(table, crs=CRS)
    assert (len(wells(cube)), gw.info(cube)["well_label"]) == (5, "village")
    gw.describe(cube, "chloride", exclude=["401000 5000000", "Cedar", "Elm"])
    birch = re.search(r"3 wells: (Birch \(#\w{5}\)), Cedar \(#\w{5}\), Elm", notices())[1]
    gw.describe(cube, "chloride", exclude=[birch])
    assert f"leaves out 1 well: {birch}" in notices()


def test_a_well_with_neither_id_nor_place_has_a_code_and_no_coordinates_in_its_label(notices):
    cube = gw.make_cube(pd.DataFrame({"x": [4e5, 4.01e5, 4.02e5], "y": 5e6, "Cl": [5.5, 6.5, 7.5]}), crs=CRS)
    gw.describe(cube, "chloride", exclude=["401000 5000000"])
    code = re.search(r"leaves out 1 well: (#\w{5})\.", notices())[1]
    assert set(gw.describe(cube, "chloride", exclude=[code]).values["value"]) == {5.5, 7.5}
