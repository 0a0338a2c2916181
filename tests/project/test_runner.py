from pathlib import Path

import gwcube as gw
from tests.helpers import close
from tests.project.inputs import PROJECT, TABLE


def done(summary):
    return [step for step, outcome in summary["steps"].items() if outcome == "done"]


def test_a_second_run_does_only_what_changed(project):
    assert len(done(gw.run(project))) == 11
    assert done(gw.run(project)) == []
    TABLE[:3].assign(analyte="sulfate", year=2013).to_csv(project.parent / "lab/next year.csv", index=False)
    assert done(gw.run(project)) == [
        "cube",
        *(f"sulfate: {step}" for step in ("description", "check", "model", "diagnostics", "maps")),
    ]
    (project.parent / "results/maps/chloride/chloride_estimate_2011.tif").unlink()
    project.write_text(PROJECT.replace("[analytes.sulfate]", ""))
    assert done(gw.run(project)) == ["chloride: maps"]
    assert not list(project.parent.rglob("sulfate*.tif"))
    assert "sulfate" not in (project.parent / "results/catalog.json").read_text()


def test_a_failing_analyte_does_not_stop_the_others(project, command):
    project.write_text(PROJECT.replace("[analytes.sulfate]", "[analytes.sulfate]\ntime = 1999\n[analytes.chlorde]"))
    run = command("run", project)
    assert run.status == 1
    assert "Error: sulfate: model: There are no samples" in run.err
    assert "Did you mean 'chloride'" in run.err
    assert Path("results/maps/chloride/chloride_estimate_2012.tif").exists()
    page = Path("results/report.html").read_text("utf-8")
    assert "There are no samples" in page
    assert "there is no <code>boundary</code>" in page


def test_an_edit_of_the_projects_cube_does_not_outlast_a_run(project):
    gw.run(project)
    cube = gw.open_cube(path := project.parent / "results/cube.zarr")
    before = cube["chloride"].to_numpy().copy()
    cube["chloride"][:] = 1000 * before
    gw.write_cube(cube, path)
    assert done(gw.run(project)) == ["cube"]
    close(gw.open_cube(path)["chloride"], before)


def test_a_stray_file_does_not_keep_an_analyte_from_coming_back(project):
    gw.run(project)
    (mine := project.parent / "results/maps/sulfate/mine.qgz").write_text("mine")
    for text in (PROJECT.replace("[analytes.sulfate]", ""), PROJECT):
        project.write_text(text)
        assert gw.run(project)["failed"] == {}
    assert mine.exists()
