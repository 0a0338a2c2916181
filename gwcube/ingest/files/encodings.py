"""Finding the encoding of a text file."""

import codecs
import gzip
import re
from pathlib import Path
from typing import IO, Any

from gwcube.errors import InputError
from gwcube.notices import warn

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Of each East Asian encoding, the two-byte codes of its everyday characters: signs, kana, and its first level of
# ideographs. Bytes of another script decode too, but to rare characters. The first that fits is taken, since Korean
# uses a part of the Chinese range.
_EVERYDAY = {
    "cp949": rb"[\xa1-\xa3\xa5\xa7\xb0-\xc8][\xa1-\xfe]",
    "gb18030": rb"[\xa1-\xa3\xa6\xb0-\xd7][\xa1-\xfe]",
    "cp932": rb"[\x81-\x83\x87-\x98][\x40-\xfc]",
}
_EVERYDAY_SHARE, _FEWEST_KOREAN = 0.85, 8


def open_bytes(path: Path) -> IO[Any]:
    """Open a file that may be gzipped."""
    return gzip.open(path) if path.suffix.lower() == ".gz" else path.open("rb")  # type: ignore[return-value]


def _east_asian(block: bytes) -> str | None:
    """Find the encoding in which the bytes are everyday characters that mostly stand beside each other."""
    for encoding, everyday in _EVERYDAY.items():
        text = block.decode(encoding, "replace")
        runs = re.findall(r"[^\x00-\x7f]+", text)
        letters = set("".join(runs))
        usual = sum(bool(re.fullmatch(everyday, letter.encode(encoding, "replace"))) for letter in letters)
        in_words = 2 * sum(len(run) > 1 for run in set(runs)) >= len(set(runs)) > 0
        spaced = re.search(r"[^\x00-\x7f] [^\x00-\x7f]", text)  # Korean has spaces between words, and Chinese none
        if encoding == "cp949" and (usual < len(letters) or usual < _FEWEST_KOREAN / (2 if spaced else 1)):
            continue
        if in_words and usual >= _EVERYDAY_SHARE * len(letters):
            return encoding
    return None


def detect_encoding(path: Path, name: str) -> str:
    """Detect a file's Unicode form, or else guess its encoding and warn of the guess."""
    with open_bytes(path) as stream:
        start = stream.read(4096)
        for mark, encoding in _MARKS:
            if start.startswith(mark):
                return encoding
        if re.match(rb"\s*<(!doctype|html|table|\?xml)", start, re.IGNORECASE):
            raise InputError(f"{name} is a web page or XML. Open it in a spreadsheet, and save it as CSV or xlsx.")
        even, odd = start[::2].count(0), start[1::2].count(0)
        if max(even, odd) > len(start) / 4 and min(even, odd) < len(start) / 40:
            return "utf-16-be" if even > odd else "utf-16-le"
        if len(re.findall(rb"[\x00-\x08\x0e-\x19]", start)) > max(len(start) / 50, 1):
            raise InputError(
                f"{name} is not a text table, nor a workbook or vector file by its ending. Save it as CSV."
            )
        decoder, block = codecs.getincrementaldecoder("utf-8")(), start
        try:
            while block:
                decoder.decode(block)
                block = stream.read(1 << 20)
            decoder.decode(b"", final=True)
        except UnicodeDecodeError:
            block = block + stream.read(1 << 18) or start
            encoding = _east_asian(block) or _code_page(block, name)
            warn(f"{name} is not UTF-8, and was read as {encoding}. If names look wrong, give `encoding`.")
            return encoding
    return "utf-8"


def _code_page(block: bytes, name: str) -> str:
    """Guess the code page of text that is not Unicode.

    Western text has lone accents among ASCII letters, on which detectors do badly. Other scripts come in runs.
    """
    from charset_normalizer import from_bytes

    mended = block.decode("utf-8", "replace")
    if (stray := mended.count("\ufffd")) <= (len(mended) - len(mended.encode("ascii", "ignore")) - stray) / 2:
        near = mended[: mended.index("\ufffd")][-30:].splitlines()[-1:] if stray else []
        raise InputError(
            f"{name} is UTF-8, but has a broken character after '{''.join(near)}'. "
            "Retype it there, or give the file's encoding with `encoding`."
        )
    runs = re.findall(rb"[\x80-\xff]+", block)
    encoding = "cp1252"
    if sum(map(len, runs)) > 1.8 * len(runs) or re.search(rb"[\x81\x8d\x8f\x90\x9d]", block):
        lines = b"\n".join(line for line in block.splitlines()[:-1] or [block] if not line.isascii())
        best = from_bytes(lines).best()
        encoding = best.encoding if best else "latin-1"
    return encoding
