import gwcube as gw
from gwcube.catalog.entries import fold
from gwcube.catalog.labels import read_label
from gwcube.catalog.loading import load_catalog
from gwcube.catalog.units import read_unit
from tests.helpers import refused
from tests.ingest.inputs import WELLS, results


def test_the_shipped_catalogs_agree_with_themselves():
    catalog = load_catalog()
    for key, entry in catalog.analytes.items():
        assert {catalog.names[fold(name)] for name in (key, entry.title, *entry.aliases)} == {key}
        assert all(read_unit(code.unit, catalog).name in catalog.units for code in entry.usgs)
    for standard in catalog.standards.values():
        for key, limit in standard.limits.items():
            unit = read_unit(limit.unit, catalog)
            assert (
                limit.edition
                and limit.source.startswith(("https://", "Secondary: "))
                and unit.name in (*catalog.units, "")
            )
            assert unit.basis in (catalog.analytes[key].bases or [""])
    assert [read_label(text, catalog).name for text in ("Na", "NA", "P00940", "Sr-90", "Sr", "Cr(VI)", "Chlorine")] == [
        "sodium",
        "sodium",
        "chloride",
        "strontium_90",
        "strontium",
        "hexavalent_chromium",
        "Chlorine",
    ]


def test_a_users_catalog_adds_analytes_layouts_and_standards(read, tmp_path):
    own = tmp_path / "own.toml"
    own.write_text(
        '[analytes.bentazone]\naliases = ["BZ"]\n[standards.county.limits.bentazone]\nvalue = 0.1\nunit = "ug/L"\n'
        '[layouts.county]\nrecognized_by = ["PUNKT", "STF"]\ncolumns = { well = ["PUNKT"], analyte = ["STF"], value '
        '= ["GEH"], unit = ["EH"] }'
    )
    cube = read("PUNKT,STF,GEH,EH,LFD\nA,BZ,30,ng/L,1", catalogs=[own])
    assert results(cube) == [("bentazone", 30, "ng/L", "")]
    assert gw.predict(cube, "BZ", WELLS, standard="county", catalogs=[own]).attrs["threshold"] == 100
    own.write_text("[analytes.bentazone]\nalias = []")
    with refused("analytes.bentazone.alias is not a key"):
        read("well,Cl\nA,1", catalogs=[own])
