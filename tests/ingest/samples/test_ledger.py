import gwcube as gw


def test_every_row_is_kept_merged_or_rejected_with_its_place(read, tmp_path):
    lines = {
        "A,2020-01-05,Nitrate as N,1,mg/L,": None,
        "B,2020-01-05,Nitrate as N,2,mg/L,": None,
        "A,2020-01-05,Nitrate as NO3,4.43,mg/L,": "another unit",
        "A,2020-01-06,Cl,broken,mg/L,": "not a number",
        "A,2020-01-07,Cl,-9999,mg/L,": "placeholder",
        "A,2020-01-08,Cl,5,mg/L,R": "flagged as rejected",
        "A,2020-02-31,Cl,5,mg/L,": "date cannot be read",
        "A,,Cl,5,mg/L,": "no date",
        ",2020-01-05,Cl,5,mg/L,": "no well",
        "A,2020-01-05,,5,mg/L,": "no analyte",
        "A,2020-01-09,Cl,,mg/L,": "no result",
        "A,2020-01-05,Cl,1,5,mg/L,x": "more cells",
        "A,2020-01-05,Cl,1": "fewer cells",
        "C,2020-01-05,Nitrate,3,mg/L,": "cannot be converted",
        "C,2020-01-05,Nitrate as N,3,mg/L as NO3,": "disagree",
        "C,2020-01-06,Nitrate,3,,": "no unit",
    }
    read("\n".join(["well,date,analyte,value,unit,flag", *lines]), output=tmp_path / "cube.zarr")
    entries = gw.rejected(tmp_path / "cube.zarr").set_index("row")
    assert list(gw.samples(tmp_path / "cube.zarr", sources=True)["row"]) == [2, 3]
    assert set(entries["file"]) == {"lab.csv"}
    for row, reason in list(enumerate(lines.values(), 2))[2:]:
        assert reason in entries.loc[row, "reason"]
    assert [gw.info(tmp_path / "cube.zarr")[key] for key in ("samples", "merged", "rejected")] == [2, 1, 13]
