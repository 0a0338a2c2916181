"""The names and units that the catalog knows by their words."""

import pytest

from gwcube.catalog.labels import read_label, read_labels
from gwcube.catalog.loading import shipped_catalog
from gwcube.catalog.units import Unit, conversion, known_unit

CATALOG = shipped_catalog()
NAMES = {
    "head": (
        "WSE|WTE|Côte NGF|GW_Elev_ft|Water level (ft NGVD29)|Grundwasserstand [m ü. NHN]|grondwaterstand (m NAP)|"
        "Cota del nivel freático|Nivel estático (m s.n.m.)|Cota do nível d'água|Altitude de la nappe|WL_mAHD|"
        "Wasserstand in m NN|Grondwaterstand (cm t.o.v. NAP)|Water level (feet above mean sea level)"
    ),
    "depth_to_water": (
        "GW_Depth|waterDepth_m|nivel_estatico|Nível Estático (m)|Profundidad del nivel freático|Depth_to_w|Nivel_esta|"
        "Wasserstand (m u. GOK)|grondwaterstand (m-mv)|SWL (ft below TOC)|Profondeur de l'eau|Water level (mbgl)"
    ),
    "specific_conductance": "Conductivi|Leitfähigk|CE|C.E. (µS/cm)|Conductivité à 25°C|Condutivid",
    "alkalinity": "Alcalinida|Total_Alka|TAC",
    "hardness": "T.H|TH|T.H. (mg/L)|Total_Hard",
    "carbonate": "CO3|CO3--|CO_-2|CO3 2-|Carbonatos",
    "bicarbonate": "HCO_ -|Hydrogenca",
    "iron": "Fer dissous|Eisen, gesamt",
}
UNKNOWN = (
    "GWL|Water level (m)|Grundwasserstand|Nivel freático|Niveau piézométrique|Nivel dinámico|Well depth|"
    "Ground elevation|Depth below water table|Surface water elevation|Water elevation above ground|WL_mod|"
    ""
    "Wasserstand (m ü. GOK)|waterstand (m -NAP)|Water depth (m AOD)|Water_leve|Water_tabl|Profundida|Grundwasse|"
    "Trichloroe|Perfluoroh|Specific_c|Total_phos|Radium_226|Nitrate_ni|Conductiv|Th|Ce|TH (ug/L)|CO2|NO_-"
)


def meaning(text):
    label = read_labels([text], CATALOG)[text]
    return label.name if label.known else None


@pytest.mark.parametrize("analyte", NAMES)
def test_usual_names(analyte):
    assert [text for text in NAMES[analyte].split("|") if meaning(text) != analyte] == []


def test_a_name_that_could_be_two_things_is_not_guessed():
    assert [text for text in UNKNOWN.split("|") if meaning(text)] == []
    assert not read_labels(["TH", "PB", "ZN"], CATALOG)["TH"].known


@pytest.mark.parametrize(
    ("unit", "texts"),
    [
        ("ug/L", "microgramme par litre|microgramos por litro|Mikrogramm pro Liter|microgram per liter"),
        ("mg/L", "miligramas por litro|Milligramm/Liter"),
        ("mg/L as NO3", "milligramme de nitrate par litre|mg(NO3)/L|mg/L como NO3"),
        ("mg/L as NH4", "milligramme d'ammonium par litre"),
        ("ug/L as Fe", "microgramme de fer par litre|µg(Fe)/L"),
        ("uS/cm", "microsiemens par centimètre|Mikrosiemens pro Zentimeter"),
        ("meq/L", "miliequivalentes por litro"),
        ("degC", "degré Celsius|grados centígrados|Grad Celsius"),
        ("m", "mètres|metros|m NAP|m +NAP|m ü. NHN|müM|msnm|masl|mamsl|mAOD|m NGF|metros sobre el nivel del mar"),
        ("ft", "pies|ft NGVD29|ft amsl|ft-msl|feet above NAVD 1988"),
        ("m below ground", "mbgl|mbgs|m u. GOK|m -mv|meters below land surface"),
        ("ft below casing", "ft btoc|ft bmp"),
    ],
)
def test_units_in_words(unit, texts):
    assert {text: str(known_unit(text, CATALOG)) for text in texts.split("|")} == dict.fromkeys(texts.split("|"), unit)


@pytest.mark.parametrize(("text", "calcium_carbonate"), [("Dureté (°f)", 10.009), ("Gesamthärte (°dH)", 17.848)])
def test_degrees_of_hardness(text, calcium_carbonate):
    how = conversion(read_label(text, CATALOG).unit, Unit("mg/L", "CaCO3"), CATALOG.analytes["hardness"], CATALOG)
    assert how.factor == pytest.approx(calcium_carbonate, rel=1e-4)
