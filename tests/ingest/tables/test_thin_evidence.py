import pytest

import gwcube as gw
from gwcube.ingest.tables import stretches

OPEN_DAYS = [f"{day:02}/{month:02}/2021" for month in range(1, 7) for day in range(1, 13)]
OPEN_NUMBERS = [f"{100 + at},848" for at in range(72)]


@pytest.mark.parametrize("rows", [30, 1000])
@pytest.mark.parametrize(
    ("days", "numbers", "expected"),
    [
        (
            [*OPEN_DAYS, "03/13/2021"],
            ["1"] * 73,
            "72 days were read with the month first, for the sake of '03/13/2021'",
        ),
        (
            ["2021"] * 73,
            [*OPEN_NUMBERS, "112.5"],
            "72 different numbers such as 1,234 were read as thousands, for the sake of '112.5'",
        ),
        ([*OPEN_DAYS, *(f"{day}/03/2021" for day in range(13, 20))], ["1"] * 79, None),
        (["2021"] * 79, [*OPEN_NUMBERS, *(f"{at}.5" for at in range(7))], None),
    ],
)
def test_a_cell_that_settles_a_whole_column_is_quoted(read, notices, monkeypatch, rows, days, numbers, expected):
    monkeypatch.setattr(stretches, "STRETCH_ROWS", rows)
    cube = read("well;date;Cl\n" + "".join(f"A;{day};{number}\n" for day, number in zip(days, numbers, strict=True)))
    assert len(gw.samples(cube)) == len(days)
    assert expected in notices() if expected else "for the sake of" not in notices()
