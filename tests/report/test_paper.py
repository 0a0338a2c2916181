"""The titles of the PDF report."""

import pypdf

import gwcube as gw
from gwcube.report.figures.drawing import Sheet
from tests import sites
from tests.helpers import CRS


def run(folder, table, analyte):
    table.assign(analyte="benzene", unit="ug/L").to_csv(folder / "lab.csv", index=False)
    top = f'[[inputs]]\nfiles = "lab.csv"\ncrs = "{CRS}"\n[grid]\nresolution = 100\n[plume]\nrealizations = 20\n'
    (folder / "project.toml").write_text(f"{top}[analytes.benzene]\nthreshold = 50\n{analyte}")
    assert not gw.run(folder / "project.toml")["failed"]
    return pypdf.PdfReader(folder / "results/report.pdf")


def test_every_figure_of_a_group_names_it(tmp_path, monkeypatch):
    titles = []
    monkeypatch.setattr(Sheet, "heading", lambda _, title, subtitle="": titles.append(title))
    wells = sites.plume(12).assign(aquifer="upper", depth=range(10, 22))
    line = wells[["x", "y"]].to_numpy()[:2].ravel().tolist()
    run(tmp_path, sites.yearly(wells, 2), f'steps = ["maps", "plume"]\nby = "aquifer"\ndepth = "depth"\nline = {line}')
    named = " ".join(title for title in titles if title.startswith("benzene (aquifer upper)"))
    assert all(words in named for words in ("over time", "the plume above", "a vertical section"))


def test_a_single_period_is_named_once(tmp_path):
    pdf = run(tmp_path, sites.yearly(sites.plume(12), 1), "steps = []")
    assert "12 results at 12 wells, 2010. Maps are in" in pdf.pages[0].extract_text()
