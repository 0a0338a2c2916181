"""Random sites with blanks, groups, exclusions and corrections: what the findings claim, against plain pandas."""

import re

import numpy as np
import pandas as pd
import pytest

import gwcube as gw
from gwcube.report.figures.drawing import Sheet
from tests.helpers import CRS, ORIGIN

LIMITS = {"benzene": 5, "toluene": 1000, "vinyl_chloride": 2}  # the EPA's, in ug/L
WELL = r"W\d\d"


def random_samples(random):
    """Each well is sampled once in most years, and sometimes twice on that day."""
    count, years = random.integers(5, 24), range(2021 - random.integers(1, 8), 2021)
    wells = pd.DataFrame(ORIGIN + random.uniform(0, 900, (count, 2)).round(), columns=["x", "y"])
    wells["well"] = [f"W{number:02}" for number in range(count)]
    wells["aquifer"] = random.choice(["upper", "lower", ""], count, p=[0.5, 0.35, 0.15])
    wells.loc[(random.random(count) < 0.15) & (wells.index > 3), ["x", "y"]] = np.nan
    parts = []
    for analyte, limit in LIMITS.items():
        level = np.log(limit) + random.choice([-6, -2.5, -1, 0.5]) + random.normal(0, 1, count)
        slope, last = random.normal(0, 0.3, count), random.choice([2020, 2020, 2020, 2019, 2017], count)
        for year in years:
            is_sampled = ((random.random(count) < 0.85) & (year <= last)) | (wells.index < count / 2)
            for share in (1, 0.1):
                value = np.exp(level + slope * (year - 2020) + random.normal(0, 0.6, count)).round(3)
                reporting_limit = limit * random.choice([0.1, 4], count, p=[0.96, 0.04])
                own = wells.assign(analyte=analyte, date=f"{year}-06-01", value=np.maximum(value, reporting_limit))
                parts.append(own.assign(below=value < reporting_limit)[is_sampled & (random.random(count) < share)])
    return pd.concat(parts, ignore_index=True)


def write_site(folder, random):
    """Write a project, and give the samples that count after its corrections."""
    samples = random_samples(random)
    result = np.where(samples["below"], "<", "") + samples["value"].astype(str)
    samples.drop(columns="below").assign(value=result, unit="ug/L").to_csv(folder / "lab.csv", index=False)
    single = samples[~samples.duplicated(["well", "date", "analyte"], keep=False)]
    wrong = single.sort_values("date").tail(30).sample(4, random_state=random.integers(1000))
    right = [round(LIMITS[analyte] * random.choice([0.5, 7.5]), 1) for analyte in wrong["analyte"][:2]]
    corrections = wrong[["well", "date", "analyte"]].assign(value=[*right, None, None], reason="a slip")
    corrections.to_csv(folder / "corrections.csv", index=False)
    samples.loc[wrong.index[:2], ["value", "below"]] = list(zip(right, [False, False], strict=True))
    keys = ['by = "aquifer"', 'where = "aquifer=upper"', 'exclude = ["W00", "W02"]', 'steps = ["maps"]']
    own = [key for key, chosen in zip(keys, random.random(4) < [0.4, 0.2, 0.5, 0.4], strict=True) if chosen]
    top = f'steps = []\nreports = []\nstandard = "epa"\n[[inputs]]\nfiles = "lab.csv"\ncrs = "{CRS}"\n'
    top += 'corrections = "corrections.csv"\n[grid]\nresolution = 150\n[analytes.benzene]\nmethod = "idw"\n'
    (folder / "project.toml").write_text(top + "\n".join(own))
    return samples.drop(wrong.index[2:])


def visits_of(samples, analyte):
    """Give each well's worst result of each day, in order of time."""
    own, limit = samples[samples["analyte"] == analyte], LIMITS[analyte]
    own = own.assign(exceeds=~own["below"] & (own["value"] > limit), tells=~own["below"] | (own["value"] <= limit))
    own = own.assign(detected=~own["below"]).sort_values(["date", "exceeds", "tells", "detected", "value"])
    return own.drop_duplicates(["well", "date"], keep="last")


def wells_of(finding):
    return set(re.findall(WELL, finding.details)) | {
        row[0].text for row in (finding.table.rows if finding.table else ())
    }


def check_exceedances(findings, analyte, visits):
    name, last = analyte.replace("_", " "), visits.drop_duplicates("well", keep="last").set_index("well")
    hot, about = last[last["exceeds"]], [one for one in findings if one.analyte == analyte]
    said_clear = " ".join(one.headline for one in findings if one.headline.startswith("No well's latest sample"))
    said_unseen = " ".join(
        one.headline for one in findings if one.headline.startswith(("No exceedance", "No sample has"))
    )
    assert (name in said_clear) == (hot.empty and last["tells"].all() and visits["detected"].any())
    assert (name in said_clear + said_unseen) == hot.empty
    assert len(about) == (not hot.empty)
    for finding in about:
        assert wells_of(finding) >= set(hot.index)
        now = last[last["date"] == "2020-06-01"]
        if now["exceeds"].any():
            assert f"at {now['exceeds'].sum()} of {len(now)} wells in 2020." in finding.headline
        else:
            assert f"at {len(hot)} well" in finding.headline
        for well, sign, value in re.findall(rf"({WELL}) \((<?)([\d,.]+) ug/L", finding.details):
            assert (sign == "<", float(value.replace(",", ""))) == (
                last["below"][well],
                pytest.approx(last["value"][well], 1e-4),
            )
        if highest := re.search(r"the highest are (.*?)\)\. ", finding.details):
            among = now[now["exceeds"]] if now["exceeds"].any() else hot
            assert list(last["value"][re.findall(WELL, highest[1])]) == list(among["value"].nlargest(3))
        for way, wells in re.findall(
            rf"(?:It is|;) (?:probably )?(in|de)creasing at ((?:{WELL}|, | and )+)", finding.details
        ):
            for well in re.findall(WELL, wells):
                own = visits[visits["well"] == well]
                assert (
                    own["value"].iloc[-1] > own["value"].min()
                    if way == "in"
                    else own["value"].iloc[-1] < own["value"].max()
                )


def events_in(findings, kind):
    """Give the pairs of an analyte and a well that the findings have under a kind of event."""
    for finding in (one for one in findings if kind in one.headline.lower()):
        rows = [(row[0].text, row[1].text) for row in finding.table.rows] if finding.table else []
        rows += re.findall(rf"({WELL}) had [\d,.]+ ug/L of ([a-z ]+?) (?:on|\()", finding.details)
        yield from ((name.replace(" ", "_"), well) for well, name in rows)


def check_events(findings, analyte, visits):
    kinds = ("new exceedance", "rebound", "first detection", "record high")
    told = {well: kind for kind in kinds for name, well in events_in(findings, kind) if name == analyte}
    for well, own in visits.groupby("well"):
        before, last, values = own[:-1], own.iloc[-1], own["value"].to_numpy()
        was_within = not before["exceeds"][before["tells"]].tail(1).any()
        is_first_round = before[before["tells"]].empty and visits["date"].nunique() == 1
        holds = {
            "new exceedance": last["exceeds"] and was_within and not is_first_round,
            "rebound": told.get(well) == "rebound" and min(last["value"], values[:-1].max()) > 3 * values.min(),
            "first detection": last["detected"] and len(before) and not before["detected"].any(),
            "record high": last["detected"]
            and last["value"] >= LIMITS[analyte] / 10
            and len(before) >= 3
            and last["value"] > 1.2 * before["value"][before["detected"]].max(),
        }
        gravest = next((kind for kind in kinds if holds[kind]), None)
        assert told.get(well) == (gravest if last["date"] == "2020-06-01" else None), (analyte, well)


@pytest.mark.parametrize("seed", range(8))
def test_every_claim_holds_for_the_raw_samples(tmp_path, monkeypatch, seed):
    reports, samples = [], write_site(tmp_path, np.random.default_rng(seed))
    monkeypatch.setattr(Sheet, "write", lambda *_: None)  # no claim rests on a picture
    monkeypatch.setattr("gwcube.project.reporting.write_page", lambda report, _: reports.append(report))
    gw.run(tmp_path / "project.toml")
    for analyte in LIMITS:
        check_exceedances(reports[0].findings, analyte, visits_of(samples, analyte))
        check_events(reports[0].findings, analyte, visits_of(samples, analyte))
