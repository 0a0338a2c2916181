"""From one table to results: a row per value, with its well, time, analyte, unit and censoring."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from gwcube.catalog.entries import Catalog, fold
from gwcube.errors import counted, listing
from gwcube.geostats.data import MEASURED, Mask
from gwcube.ingest.roles.arrangement import Arrangement, ResultColumn
from gwcube.ingest.roles.assignment import Roles
from gwcube.ingest.roles.clocks import clock_seconds
from gwcube.ingest.roles.evidence import NO, YES
from gwcube.ingest.samples.doubtful_limits import warn_of_legal_limits, warn_of_unread_limits
from gwcube.ingest.samples.flags import agency_of, read_flag
from gwcube.ingest.samples.ledger import FLAGGED, Ledger
from gwcube.ingest.samples.limits import LimitReader, Limits
from gwcube.ingest.samples.sheens import with_sheens
from gwcube.ingest.samples.under_limit import cells_far_under, with_own_limits
from gwcube.ingest.tables import spool
from gwcube.ingest.tables.dates import Dates, read_dates
from gwcube.ingest.tables.numbers import (
    ABOVE,
    BELOW,
    BLANK,
    ESTIMATED,
    NO_RESULT,
    UNREADABLE,
    WITHDRAWN,
    NumberReader,
)
from gwcube.ingest.tables.table import Column, categorical, constant, either, relabel, stack, text_of
from gwcube.notices import tell_count, tell_tally

DERIVED_RESULT = "derived by gwcube"  # the type of such a result in an exported table

_IF_FILTERED = dict.fromkeys(("y", "yes", "true"), "dissolved") | dict.fromkeys(("n", "no", "false"), "total")
_DESCRIPTORS = ("analyte", "code", "unit", "basis", "fraction", "vertical_datum")


def _tell_of_blank_detections(file: str, column: Column, is_nondetect: Mask) -> None:
    """Tell of blanks in a column that marks only detections, since they may be meant as the non-detects."""
    name = column.name

    def wording(tally: Counter[str]) -> str:
        if not tally["yes"] or not tally["blank"] or tally["no"]:
            return ""
        blank = counted(tally["blank"], "result")
        return f"{file}: the column '{name}' is blank for {blank}, which count as detected. If they are not, write N."

    cells = {"yes": column.filled & ~is_nondetect, "no": is_nondetect, "blank": ~column.filled}
    tell_tally((file, name, "blank"), {answer: int(rows.sum()) for answer, rows in cells.items()}, wording)


def _unused_flags_in_words(file: str, what: str, tally: Counter[str]) -> str:
    flags = listing((f"'{flag[:40]}' ({count:,})" for flag, count in tally.most_common()), 6)
    return f"{file}: these flags {what}, and changed no result: {flags}."


@dataclass
class TableReader:
    roles: Roles
    arrangement: Arrangement
    numbers: NumberReader
    catalog: Catalog
    ledger: Ledger
    date_order: str | None = None

    def dates(self) -> tuple[Dates, Column] | None:
        """Read the dates of the rows, or of the columns if dates run across, and give their text too."""
        table, column = self.roles.table, self.roles["time"]
        if self.arrangement.name == "dates across":
            column = Column.from_values(
                "header", np.array([one.says["time"] for one in self.arrangement.series], object)
            )
        elif column is not None and (self.roles["month"] or self.roles["quarter"]):
            rest = [self.roles["month"], self.roles["day"]] if self.roles["month"] else [self.roles["quarter"]]
            parts = [pd.Series(part.labels()).astype(str) for part in (column, *rest) if part]
            parts[1] = parts[1] if self.roles["month"] else "Q" + parts[1].str.lstrip("Qq")
            column = Column.from_values(column.name, parts[0].str.cat(parts[1:], "-"))
        if column is None or not (column.filled.any() or table.settled):
            return None
        dates = read_dates(table, column, self.date_order)
        if clock := self.roles["clock"]:
            dates = dates._replace(moments=self._with_clock(dates.moments, clock))
        return dates, column

    def _with_clock(self, moments: NDArray[np.datetime64], clock: Column) -> NDArray[np.datetime64]:
        """Add the time of day to each date that has none of its own."""
        seconds = clock.each(clock_seconds, "timedelta64[s]")
        at_midnight, is_read = moments == moments.astype("datetime64[D]"), ~np.isnat(seconds)
        unread = f" with no readable time in '{clock.name}', put at midnight."
        tell_count(np.sum(at_midnight & ~is_read), f"{self.roles.table.name}: ", "row", unread)
        return np.where(at_midnight & is_read, moments + seconds, moments)

    def _flag_kind(self, text: str) -> int | None:
        """Give the gravest of the qualifiers in a cell."""
        return read_flag(text, agency_of("", self.catalog), self.catalog).kind

    def _marked(self, column: Column, nondetect: Sequence[str], other: Sequence[str]) -> Mask:
        """Mark the non-detects of a column of yes and no."""
        texts = list(map(text_of, column.cells))
        marked = np.array([fold(text) in nondetect or self._flag_kind(text) == BELOW for text in texts], bool)
        for text, known, count in zip(texts, marked, np.bincount(column.codes), strict=True):
            if text and not known and fold(text) not in other:
                self._unknown_flags[text] += int(count)
        is_marked = np.asarray(marked[column.codes])
        if nondetect == NO:
            _tell_of_blank_detections(self.roles.table.name, column, is_marked)
        return is_marked

    def _of_role(self, one: ResultColumn, role: str) -> list[Column]:
        """Give the companions of some results, or else the columns that have that role for the whole row.

        A row's flags hold beside the results' own. If only one column of results is read, the user's choice leads.
        """
        own, of_row = one.companions.get(role, []), self.roles.all(role)
        is_chosen = role in self.roles.named and len(self.arrangement.series) == 1
        return [*of_row, *own] if is_chosen or role in ("flag", "status") else own or of_row

    def _rows_with_results(self, one: ResultColumn, kind: NDArray[np.int8]) -> NDArray[Any]:
        """Give the rows that hold a result. Outside a long table, a blank cell without a flag is none at all."""
        if self.arrangement.name == "long":
            return np.arange(kind.size)
        self._no_result += int(np.sum(kind == NO_RESULT))
        flagged, has_limit = (
            np.any([column.filled for column in one.companions.get(role, ())], axis=0) for role in ("flag", "limit")
        )
        self._blank_with_limit += int(np.sum((kind == BLANK) & has_limit & ~flagged))
        return np.flatnonzero(~np.isin(kind, (BLANK, NO_RESULT)) | flagged)

    def _flags(self, one: ResultColumn, rows: NDArray[Any]) -> tuple[NDArray[np.int8], Mask, Mask]:
        """Read some rows' flags as the kind of result, whether there is any flag, and whether the value is no limit."""
        kind, has_flag, reading = np.zeros(rows.size, np.int8), np.zeros(rows.size, bool), np.zeros(rows.size, bool)

        def columns(role: str) -> list[Column]:
            return [column.take(rows) for column in self._of_role(one, role)]

        for role, nondetect, other in (("censored", YES, NO), ("detected", NO, YES)):
            for column in columns(role):
                kind[self._marked(column, nondetect, other)] = BELOW
        for column in columns("flag"):
            agency = agency_of(column.name, self.catalog)
            flags = [read_flag(text_of(cell), agency, self.catalog) for cell in column.cells]
            said = np.array([flag.kind or MEASURED for flag in flags], np.int8)[column.codes]
            reading |= np.array([flag.value_is_reading for flag in flags], bool)[column.codes]
            kind = np.where(
                (said == MEASURED) | (kind == WITHDRAWN) | ((said == ESTIMATED) & (kind != MEASURED)),
                kind,
                said,
            )
            has_flag |= column.filled
            for cell, flag, count in zip(column.cells, flags, np.bincount(column.codes), strict=True):
                if flag.kind is None:
                    self._unknown_flags[text_of(cell)] += int(count)
                elif flag.suspect:
                    self._suspect_flags[text_of(cell)] += int(count)
        for column in columns("status"):
            kind[column.each(lambda cell: self._flag_kind(text_of(cell)) == WITHDRAWN)] = WITHDRAWN
        return kind, has_flag, reading

    def _limits(self, one: ResultColumn, results: pd.DataFrame) -> Limits:
        """Read some results' limits from their columns, or else from the row of limits."""
        columns, marks = self._of_role(one, "limit"), [one.values, *self._of_role(one, "flag")]
        if one.values.limit != "":
            columns = [*columns, Column("", [one.values.limit], np.zeros(self.roles.table.rows.size, np.int8))]
        return LimitReader(results, columns, marks, self.roles, self.numbers, self.catalog).read()

    def _described(self, one: ResultColumn, rows: NDArray[Any], wells: pd.Categorical | None) -> pd.DataFrame:
        """Give the place, the well, the text, the analyte and the unit of some rows' results."""
        table = self.roles.table
        frame = {
            "file": constant(table.name, rows.size),
            "row": table.rows[rows],
            "column": constant(one.values.name, rows.size),
            "position": rows,
            "well": constant(one.says["well"], rows.size) if wells is None else wells[rows],
            "text": one.values.labels()[rows],
            "header": constant("" if one.says.get("well") == one.values.name else one.values.name, rows.size),
        }
        for role in _DESCRIPTORS:
            column = next(iter(self._of_role(one, role)), None)
            fallback = {"analyte": one.says.get("analyte", ""), "unit": one.values.unit}.get(role, "")
            written = constant("", rows.size) if column is None else column.labels()[rows]
            if role == "fraction" and column and "filter" in fold(column.name):
                written = relabel(written, lambda text: _IF_FILTERED.get(fold(text), text))
            frame[role] = categorical(written.codes, [text or fallback for text in written.categories])
        return pd.DataFrame(frame, copy=False)

    def _series(self, one: ResultColumn, wells: pd.Categorical | None) -> pd.DataFrame:
        bare, units_in_cells = self.numbers.without_units(one.values)
        value, kind = self.numbers.results(bare)
        self.numbers.tell_of_uncertainties(one.values)
        rows = self._rows_with_results(one, kind)
        value, kind = value[rows], kind[rows]
        in_cells = constant("", rows.size) if units_in_cells is None else units_in_cells.labels()[rows]
        self._with_unit += int(np.sum(in_cells != ""))
        results = self._described(one, rows, wells)
        results["value_unit"] = in_cells
        limits = self._limits(one, results)
        limit, limit_unit = limits.value, limits.unit
        flag, has_flag, reading = self._flags(one, rows)
        implied = (kind == BLANK) & (limit > 0) & ~has_flag & (flag == MEASURED)
        self._implied += int(implied.sum())
        self._estimated += int(np.sum((kind == ESTIMATED) | ((flag == ESTIMATED) & (kind == MEASURED))))
        unflagged = (kind == MEASURED) & (flag == MEASURED)
        kind[kind == ESTIMATED] = MEASURED
        censoring = np.isin(flag, (BELOW, ABOVE)) & np.isin(kind, (MEASURED, BLANK, NO_RESULT))
        kind = np.where(flag == WITHDRAWN, WITHDRAWN, np.where(censoring, flag, np.where(implied, BELOW, kind))).astype(
            np.int8
        )
        no_limit = np.isin(kind, (BELOW, ABOVE)) & (
            np.isnan(value) | (value == 0) | (reading & ((limit > 0) | (value < 0)))
        )
        results["value"], results["censored"] = np.where(no_limit, limit, value), kind
        self._lacks_limit |= bool(no_limit.any())
        # The limit's own unit counts only where the limit is the value.
        takes_limit = no_limit & (limit > 0)
        results["value_unit"] = either(takes_limit, limit_unit, in_cells)
        if (compared := with_own_limits(results, unflagged, limit, limit_unit, self.catalog)) is not None:
            self.ledger.under_limit.append(cells_far_under(compared))
            warn_of_legal_limits(limits, takes_limit, compared, self.catalog)
        return results

    def _screen(self, results: pd.DataFrame) -> pd.DataFrame:
        """Set aside blanks, spikes, derived values, and samples that are not groundwater."""
        words = self.catalog.folded_words

        def mentions(role: str, parts: Any, wholes: Any = ()) -> NDArray[np.bool_]:
            found = np.zeros(self.roles.table.rows.size, bool)
            for column in self.roles.all(role):
                found |= column.each(
                    lambda cell: (text := fold(text_of(cell))) in wholes or any(part in text for part in parts)
                )
            return found[results["position"].to_numpy()]

        control = mentions("sample_type", words["quality_control"], words["quality_control_codes"])
        results = self.ledger.set_aside(results, control, "a blank or another quality-control sample")
        derived = mentions("sample_type", (), [fold(DERIVED_RESULT)])
        results = self.ledger.set_aside(results, derived, "derived from other results, so derive it again")
        results = self.ledger.set_aside(results, mentions("reportable", (), NO), "marked as not reportable")
        table = self.roles.table
        last = np.inf if table.settled and table.rows[-1] < table.settled.last_row else table.rows.size - 10
        summary = mentions("well", (), words["summary_rows"]) & (results["position"] >= last)
        results = self.ledger.set_aside(results, summary, "a summary of other rows")
        # Some agencies file a spring's water as surface water, but it comes from the aquifer.
        spring = mentions("site_type", ["spring"])
        surface = mentions("medium", ["surfacewater"])
        kept = " from springs filed as surface water were kept as groundwater."
        tell_count(np.sum(spring & surface), f"{self.roles.table.name}: ", "result", kept)
        foreign = mentions("medium", words["not_groundwater"], words["not_groundwater_codes"]) | mentions(
            "site_type", words["not_groundwater"]
        )
        return self.ledger.set_aside(results, foreign & ~(spring & surface), "not groundwater")

    def read(
        self, wells: pd.Categorical | None, dates: tuple[Dates, Column] | None, need_dates: bool
    ) -> Iterator[pd.DataFrame]:
        """Yield the usable and the withdrawn results, some columns at a time.

        `wells` names each row's well, unless wells run across. A result has its `text`, and its row's `position`.
        """
        table, series = self.roles.table, self.arrangement.series
        self._unknown_flags: Counter[str] = Counter()
        self._suspect_flags: Counter[str] = Counter()
        self._estimated = self._implied = self._blank_with_limit = self._no_result = self._with_unit = 0
        self._lacks_limit = False  # whether some non-detect has no number of its own
        is_empty = np.full(table.rows.size, self.arrangement.name != "long")
        at_once = max(1, spool.BATCH // table.rows.size)
        for first in range(0, len(series), at_once):
            parts = [self._series(one, wells) for one in series[first : first + at_once]]
            results, sizes = stack(parts), [len(part) for part in parts]
            del parts
            at = results["position"].to_numpy()
            is_empty[at] = False
            if self.arrangement.name == "dates across":
                at = first + np.repeat(np.arange(len(sizes)), sizes)
            yield self._usable(results, at, dates, need_dates)
        if self.arrangement.name == "wells across":  # there a row is a date, and no sample
            tell_count(is_empty.sum(), f"{table.name}: ", "row", " with no result for any well.")
        else:
            self.ledger.note_rows(table, table.rows[is_empty], "the row holds no result")
        if self._lacks_limit:
            warn_of_unread_limits(self.roles, self.arrangement, self.catalog)
        self._tell()

    def _usable(
        self, results: pd.DataFrame, at: NDArray[Any], dates: tuple[Dates, Column] | None, need_dates: bool
    ) -> pd.DataFrame:
        """Add the times, and set aside the results that cannot be used. `at` is each result's index among the dates."""
        results["time"] = dates[0].moments[at] if dates else np.full(at.size, np.datetime64("NaT", "s"))
        cells = np.array(dates[1].cells, object)[dates[1].codes[at]] if dates else ""
        results["time_cell"] = pd.Series(cells, results.index, object)
        results = self._screen(with_sheens(results, self.roles.table.name, self.catalog))
        faults = {
            FLAGGED: lambda: (results["censored"] == WITHDRAWN) & results["time"].isna() & (dates is not None),
            "no result": lambda: (
                (results["censored"] == BLANK)
                | (results["censored"] == NO_RESULT)
                | ((results["censored"] == ABOVE) & results["value"].isna())
            ),
            "the value is not a number": lambda: results["censored"] == UNREADABLE,
            "no well" if self.roles["well"] else "no position": lambda: results["well"] == "",
            "no analyte": lambda: (results["analyte"] == "") & (results["code"] == ""),
            "the date cannot be read": lambda: results["time"].isna() & (results["time_cell"].to_numpy() != ""),
            "no date": lambda: results["time"].isna() & (need_dates and dates is not None),
        }
        for reason, test in faults.items():
            results = self.ledger.set_aside(results, test(), reason)
        return results.drop(columns="time_cell")

    def _tell(self) -> None:
        name = self.roles.table.name
        for count, thing, what in (
            (self._estimated, "result", "marked as estimated (E or J), kept as measured"),
            (self._implied, "blank result", "with a detection limit, read as not detected"),
            (
                self._blank_with_limit,
                "blank cell",
                "with a limit and no flag, read as not analyzed. For a non-detect, write ND",
            ),
            (self._with_unit, "result", "with a unit in the cell, which goes before the column's"),
            (self._no_result, "cell", "with a mark for no result, such as NA or a dash, read as blank"),
        ):
            tell_count(count, f"{name}: ", thing, f" {what}.")
        for counts, what in (
            (self._unknown_flags, "are not known"),
            (self._suspect_flags, "mark results as suspect"),
        ):
            tell_tally((name, what), counts, partial(_unused_flags_in_words, name, what))
