"""What is read of a DXF."""

import ezdxf
import pytest
import shapely
from pyproj import CRS

from gwcube.spatial.dxf import read_dxf
from gwcube.spatial.overlays import read_overlay
from tests.helpers import refused


@pytest.mark.parametrize(("version", "form"), [("R2018", "asc"), ("R2018", "bin"), ("R2000", "asc")])
def test_a_drawing_is_read_as_a_cad_program_shows_it(tmp_path, version, form):
    drawing = ezdxf.new(version)
    drawing.layers.add("Old").freeze()
    drawing.layers.add("dark").off()
    tank, model = drawing.blocks.new("tank"), drawing.modelspace()
    tank.add_circle((0, 0), 1)
    tank.add_line((0, 0), (900, 0), dxfattribs={"layer": "OLD"})
    model.add_blockref("tank", (30, 40), {"xscale": 5, "yscale": 5}).add_attrib("name", "T-1", (31, 41))
    model.add_blockref("tank", (700, 700), {"layer": "dark"})
    model.add_text("Größe Öl 井", dxfattribs={"insert": (5, 6)})
    model.add_mtext("{\\C1;Main}\\Pgate", {"insert": (7, 8)})
    model.add_text("gone", dxfattribs={"layer": "Old"})
    drawing.layout().add_text("title block")
    drawing.layout().add_line((0, 0), (297, 0))
    drawing.saveas(tmp_path / "plan.dxf", fmt=form)
    found = read_dxf(tmp_path / "plan.dxf").set_index("text").geometry
    assert sorted(found.index) == ["", "Größe Öl 井", "Main gate", "T-1"]
    assert found["Größe Öl 井"] == shapely.Point(5, 6)
    assert found[""].hausdorff_distance(shapely.Point(30, 40).buffer(5).exterior) < 0.05


def test_what_cannot_be_drawn_is_told_and_what_is_no_drawing_is_refused(tmp_path, notices):
    drawing = ezdxf.new()
    drawing.modelspace().add_xline((0, 0), (1, 1))
    drawing.modelspace().add_blockref("undefined", (0, 0))
    drawing.saveas(tmp_path / "plan.dxf")
    assert read_dxf(tmp_path / "plan.dxf").empty and "2 objects that cannot be drawn" in notices()
    (tmp_path / "plan.dxf").write_text("a letter")
    with refused("cannot be read as a vector file or a DXF"):
        read_overlay(tmp_path / "plan.dxf", CRS.from_epsg(32633), (0, 0, 9, 9))


def test_a_file_that_breaks_the_rules_is_still_read(tmp_path, notices):
    line = [0, "LWPOLYLINE", 8, "plan", 90, 2, 10, 0, 20, 0, 10, 5, 20, 5]  # without its subclass markers
    texts = [0, "TEXT", 10, 1, 20, 1, 40, 2, 1, "Öl", 0, "TEXT", 67, 1, 10, 1, 20, 1, 40, 2, 1, "on paper"]
    pairs = [0, "SECTION", 2, "ENTITIES", *line, *texts, 0, "ENDSEC", 0, "EOF", ""]
    (tmp_path / "plan.dxf").write_text("\n".join(map(str, pairs)), "utf-8")
    assert read_dxf(tmp_path / "plan.dxf")["text"].tolist() == ["", "Öl"]
    assert "does not keep to the DXF format" in notices()
