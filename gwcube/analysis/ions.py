"""The major ions of each sample: whether they balance, whether they agree with its conductance, and their shares."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from gwcube.catalog.loading import load_catalog
from gwcube.cube.derived.evaluation import LackingError, evaluated
from gwcube.cube.derived.formula import FormulaError
from gwcube.cube.layout import Cube, analyte_records, well_attributes
from gwcube.cube.stored import coarsest_date
from gwcube.cube.well_labels import readable_names
from gwcube.geostats.data import ABOVE_LIMIT, BELOW_LIMIT
from gwcube.modeling.suspects import Suspect
from gwcube.notices import tell, tell_count, warn

BALANCE, SOLIDS = "ion_balance", "solids_over_conductance"
# A good analysis balances within 5%. Twice that is the usual reason to reject one; and Standard Methods 1030 E allows
# dilute water a difference in meq/L.
_MOST_IMBALANCE, _DILUTE_DIFFERENCE = 10, 0.2
_USUAL_SOLIDS = (0.5, 1.0)  # mg/L per uS/cm. Hem (1985) found 0.54 to 0.96 in natural waters.
_SAMPLE = ["well", "period", "time"]
PIPER_IONS = {
    "calcium": "meq(calcium)",
    "magnesium": "meq(magnesium)",
    "alkalis": "meq(sodium) + optional(meq(potassium))",
    "carbonates": "carbonates",
    "sulfate": "meq(sulfate)",
    "chloride": "meq(chloride)",
}


def by_sample(cube: Cube, formulas: Mapping[str, str], purpose: str = "") -> pd.DataFrame:
    """Give a column for each formula, in the samples that have all. The others are counted, if there is a `purpose`.

    A non-detect counts as zero, and a result above its range as missing.
    """
    columns = []
    for name, formula in formulas.items():
        own = evaluated(cube, formula, load_catalog()).table.set_index(_SAMPLE)
        columns.append(
            own["value"].mask(own["censored"] == BELOW_LIMIT, 0).mask(own["censored"] == ABOVE_LIMIT).rename(name)
        )
    every = pd.concat(columns, axis=1)
    table = every.dropna().reset_index()
    if purpose:
        tell_count(len(every) - len(table), f"{purpose} leaves out ", "sample", " without a value for every major ion.")
    return table.assign(well=cube["well"].to_numpy()[table["well"]], period=cube["period"].to_numpy()[table["period"]])


def _available(cube: Cube, check: str, formulas: Mapping[str, str]) -> pd.DataFrame:
    try:
        return by_sample(cube, formulas, check if "cations" in formulas else "")
    except LackingError:
        pass
    except FormulaError as error:
        tell(f"{check} is not checked, since {error}")
    return pd.DataFrame(columns=[*_SAMPLE, *formulas], dtype=float)


def _sentence(reason: str, time: pd.Timestamp, has_days: bool) -> str:
    return f"On {time:%Y-%m-%d}, {reason}" if has_days and pd.notna(time) else reason[0].upper() + reason[1:]


def _imbalances(samples: pd.DataFrame) -> Iterator[tuple[pd.Series, float, str]]:
    difference = samples["cations"] - samples["anions"]
    balance = 100 * difference / (samples["cations"] + samples["anions"])
    is_off = (balance.abs() > _MOST_IMBALANCE) & (difference.abs() > _DILUTE_DIFFERENCE)
    if is_off.sum() > max(len(samples) / 2, 2):
        warn(
            f"The ions do not balance in {is_off.sum():,} of {len(samples):,} samples, by {balance.median():+.0f}% in "
            "the median. So a unit or a basis may be wrong, such as bicarbonate that is given as CaCO3."
        )
    for index in balance[is_off].abs().sort_values(ascending=False).index:
        sample = samples.loc[index]
        sums = f"the cations sum to {sample['cations']:.3g} meq/L and the anions to {sample['anions']:.3g}"
        yield sample, balance[index], f"{sums}, which is {balance[index]:+.0f}%: an ion is wrong, or was not analyzed."


def _odd_solids(samples: pd.DataFrame) -> Iterator[tuple[pd.Series, float, str]]:
    ratio = (samples["solids"] / samples["conductance"])[(samples["solids"] > 0) & (samples["conductance"] > 0)]
    for index in (
        np.log(ratio[~ratio.between(*_USUAL_SOLIDS)] / np.mean(_USUAL_SOLIDS)).abs().sort_values(ascending=False).index
    ):
        sample = samples.loc[index]
        said = f"{sample['solids']:g} mg/L of dissolved solids go with {sample['conductance']:g} uS/cm"
        yield sample, ratio[index], f"{said}. Their ratio is {ratio[index]:.2g}, and in natural waters it is 0.5 to 1."


def has_ions_to_check(cube: Cube) -> bool:
    substances = {record.substance for record in analyte_records(cube).values()}
    return any(
        substances >= own
        for own in ({"calcium", "magnesium", "sodium"}, {"total_dissolved_solids", "specific_conductance"})
    )


def ion_suspects(cube: Cube, wells: pd.Index) -> dict[str, list[Suspect]]:
    """Find the samples of some wells that fail each of the two checks that the cube has the analytes for."""
    of_solids = {"solids": "total_dissolved_solids[mg/L]", "conductance": "specific_conductance[uS/cm]"}
    checks = {
        BALANCE: (_imbalances, _available(cube, "The balance of ions", {"cations": "cations", "anions": "anions"})),
        SOLIDS: (_odd_solids, _available(cube, "The ratio of dissolved solids to conductance", of_solids)),
    }
    names, has_days, found = readable_names(well_attributes(cube)), not coarsest_date(cube), {}
    for check, (failing, samples) in checks.items():
        if len(samples := samples[samples["well"].isin(wells)]):
            found[check] = [
                Suspect(
                    well=sample["well"],
                    name=names[sample["well"]],
                    analyte=check,
                    period=sample["period"],
                    kind="ions",
                    value=float(value),
                    expected=None,
                    reason=_sentence(reason, sample["time"], has_days),
                )
                for sample, value, reason in failing(samples)
            ]
    return found
