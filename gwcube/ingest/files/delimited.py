"""Cutting text into cells.

Python's `csv` decides what the cells are. A block of lines so regular that Arrow must cut it alike goes to Arrow,
which is ten times as fast.
"""

import csv
import io
import itertools
from collections.abc import Iterator
from typing import IO

import numpy as np

from gwcube.errors import InputError
from gwcube.ingest.tables.rows import Run, Stream

LONGEST_LINE = 2_000_000
BLOCKS = (2**18, 2**23)  # characters: the least for which Arrow pays, and the usual


def lines_of(stream: IO[str], name: str) -> Iterator[str]:
    """Yield a text's lines with their endings, and refuse one that is too long for a table."""
    while line := stream.readline(LONGEST_LINE):
        if len(line) == LONGEST_LINE:
            raise InputError(f"{name} has a line of over {LONGEST_LINE:,} characters, so it is not a table.")
        yield line


def _swallows_rows(cells: list[str], lines: int, width: int, separator: str) -> bool:
    """Tell whether a row of several `lines` comes from a quotation mark left open, and not from a long remark.

    `width` is that of the row before. Rows that were swallowed bring all their separators along.
    """
    inside = max((cell.count(separator) for cell in cells if "\n" in cell or "\r" in cell), default=0)
    per_line = max(width - 1, 2) if len(cells) == width else 2
    return separator != " " and inside >= per_line * (lines - 1)


def _regular_run(block: str, separator: str, width: int, first: int) -> Run | None:
    """Cut a block into cells with Arrow, or give None unless each line is one row of `width` cells."""
    if len(block) < BLOCKS[0] or width < 2 or separator in ' "' or not separator.isascii() or block[0] == "\ufeff":
        return None
    import pyarrow as pa
    from pyarrow import csv as arrow_csv

    names, content = list(map(str, range(width))), block.encode()
    try:
        table = arrow_csv.read_csv(
            pa.py_buffer(content),
            arrow_csv.ReadOptions(column_names=names, block_size=4 * len(block) + 1),
            arrow_csv.ParseOptions(delimiter=separator, newlines_in_values=True),
            arrow_csv.ConvertOptions(column_types=dict.fromkeys(names, pa.dictionary(pa.int32(), pa.string()))),
        )
    except pa.ArrowInvalid:
        return None
    lines = np.count_nonzero(np.frombuffer(content, np.uint8) == ord("\n")) + (
        block.count("\r") - block.count("\r\n") if "\r" in block else 0
    )
    if table.num_rows != lines + (block[-1] not in "\r\n"):  # a blank line, or a cell over several
        return None
    columns, is_quoted = [], '"' in block
    for column in table.columns:
        cells = column.chunk(0).dictionary.to_numpy(zero_copy_only=False).tolist()
        text = "\0".join(["", *cells])
        # `csv` skips the spaces before a cell, unless they are in quotation marks.
        if is_quoted and any(mark in text for mark in ("\n", "\r", "\0 ")):
            return None
        cells = [cell.lstrip(" ") for cell in cells] if "\0 " in text else cells
        columns.append((cells, column.chunk(0).indices.to_numpy()))
    return Run(first + np.arange(table.num_rows), columns)


def rows_of(head: list[str], stream: IO[str], separator: str, name: str) -> Stream:
    """Yield the rows of the lines in `head`, and then those of the rest of the stream."""
    lines, end, width = head, 0, 0  # `end` is the last line that was read
    while True:
        # A row that begins among these lines may run on beyond them.
        reader = csv.reader(itertools.chain(lines, lines_of(stream, name)), delimiter=separator, skipinitialspace=True)
        before = end
        try:
            for cells in reader if lines else ():
                start, end = end + 1, before + reader.line_num
                if end > start and _swallows_rows(cells, end - start + 1, width, separator):
                    raise InputError(
                        f"{name}, row {start}: a quotation mark opens there and runs on to row {end}. "
                        "Close or remove it."
                    )
                width = len(cells)
                yield start, cells
                if reader.line_num >= len(lines):
                    break
        except csv.Error as error:
            raise InputError(f"{name}, row {end + 1}: {error}. Look for a quotation mark that is not closed.") from None
        if not (block := stream.read(BLOCKS[1]) + next(lines_of(stream, name), "")):
            return
        if run := _regular_run(block, separator, width, end + 1):
            lines, end = [], end + run.numbers.size
            yield run
        else:
            lines = list(lines_of(io.StringIO(block, newline=""), name))
