"""How a text file is written: its encoding, separator, decimal mark and first line of samples."""

import codecs
import csv
import itertools
import math
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TextIO

from ...errors import FileError
from ..common import ReadOptions, option
from .cells import clock, is_spoilt_number, number, numeral, tidy

_SAMPLED_LINES = 2000
_LONGEST_LINE = 1 << 20
_DELIMITERS = "\t;|, "
_COMMENT = re.compile(r'\s*"?(?:#(?!N/A|[A-Z/0]+[!?])|%|//)')
_PAIRS = re.compile(r"\s*(?:[-+\u2212]?\d+,\d+(?:[eE][-+]?\d+)?(?:\s+|$))+")
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


@dataclass(frozen=True)
class Dialect:
    """`delimiter` is " " for runs of blanks, and "" for one column. `start` counts lines.

    `numeric` says for each column whether it holds numbers, and `signals` lists those of them that
    are not empty.
    """

    encoding: str
    delimiter: str = ""
    decimal: str = "."
    start: int = 0
    numeric: tuple[bool, ...] = ()
    signals: tuple[int, ...] = ()

    def open(self, path: Path) -> TextIO:
        return path.open(encoding=self.encoding, errors="surrogateescape")

    def split(self, line: str) -> list[str]:
        """Return a line's cells."""
        line = line.rstrip("\n")
        if self.delimiter == " " and '"' not in line:
            return line.split()
        if '"' not in line:
            return line.split(self.delimiter) if self.delimiter else [line]
        line = line.replace("\t", " ").strip() if self.delimiter == " " else line
        try:
            return next(
                csv.reader([line], delimiter=self.delimiter or "\x1f", skipinitialspace=True)
            )
        except csv.Error:
            return [line]

    def holds_samples(self, cells: list[str]) -> bool:
        """Whether a line's cells are numbers, or empty, wherever the columns are numeric."""
        if any(map(tidy, cells[len(self.numeric) :])) or len(cells) < len(self.numeric):
            return False
        values = [
            number(cell, self.decimal) for cell, n in zip(cells, self.numeric, strict=False) if n
        ]
        return None not in values


def is_comment(line: str) -> bool:
    return bool(_COMMENT.match(line))


def lines_of(file: TextIO) -> Iterator[str]:
    """Yield lines, without ever holding an endless one."""
    try:
        while line := file.readline(_LONGEST_LINE):
            if len(line) == _LONGEST_LINE:
                raise FileError(
                    f"{file.name} has a line of over a million characters; samples go one a line"
                )
            yield line
    except UnicodeError as error:
        raise FileError(
            f"{file.name} is not {file.encoding} text: set {option('encoding')}"
        ) from error


def sniff(path: Path, options: ReadOptions) -> tuple[Dialect, list[str]]:
    """Return a file's dialect, and its lines before the samples."""
    dialect = Dialect(options.encoding or _encoding(path))
    with dialect.open(path) as file:
        lines = list(itertools.islice(lines_of(file), (options.skip_rows or 0) + _SAMPLED_LINES))
    if len(re.findall("[\0-\x08\x0e-\x19]", text := "".join(lines))) > 0.02 * len(text) + 2:
        raise FileError(
            f"{path} is not WFDB, EDF, BDF, text, .npy or .mat; a WFDB signal file needs its header"
        )
    body = [line for line in lines[options.skip_rows :] if tidy(line) and not is_comment(line)]
    body = [line for line in body if re.search(r"\d", line)]
    wordless = [line for line in body if not re.search(r"[^\W\d]{2}", line)]
    # If the samples have words among them too, look well past any preamble.
    body = wordless if 2 * len(wordless) >= len(body) else body[min(len(body) // 2, 100) :]
    if not body:
        raise FileError(f"{path} holds no lines of numbers")
    dialect = replace(
        dialect, delimiter=options.delimiter or _delimiter(path, dialect, lines, body, options)
    )
    rows = [dialect.split(line) for line in body]
    dialect = replace(
        dialect, decimal=options.decimal or _decimal(path, dialect, itertools.chain(*rows))
    )
    dialect = _with_columns(path, dialect, rows)
    if not dialect.signals:
        raise FileError(f"{path} has no column of numbers; if it should, set {option('delimiter')}")
    start = _first_samples(dialect, lines) if options.skip_rows is None else options.skip_rows
    for line_number, line in enumerate(lines[:start] if options.skip_rows is None else (), 1):
        if line_number > start - 3 and _is_spoilt_row(dialect, line):
            raise bad_row(path, dialect, line_number, line)
    return replace(dialect, start=start), lines[:start]


def bad_row(path: Path, dialect: Dialect, line_number: int, line: str) -> FileError:
    """Make the error for a line among the samples that is not like the others."""
    return FileError(
        f"line {line_number} of {path} is not a row of {len(dialect.signals)} numbers like the "
        "others: "
        f"{line.strip()[:80]!r}. Mend it, or if the samples start later, set {option('skip_rows')}"
    )


def _is_spoilt_row(dialect: Dialect, line: str) -> bool:
    """Tell a first row with a bad cell from a row of titles."""
    cells = dialect.split(line)
    if is_comment(line) or len(cells) != len(dialect.numeric):
        return False
    texts = [cells[i] for i in dialect.signals if number(cells[i], dialect.decimal) is None]
    others = len(dialect.signals) - len(texts)
    if len(texts) == 1 and others > 1 and re.search(r" \d", texts[0]):
        return True
    return (
        len(texts) == 1 and is_spoilt_number(texts[0]) and (others > 0 or " " not in tidy(texts[0]))
    )


def _encoding(path: Path) -> str:
    with path.open("rb") as file:
        start = file.read(4096)
    for mark, name in _MARKS:
        if start.startswith(mark):
            return name
    for side, name in ((1, "utf-16-le"), (0, "utf-16-be")):
        if start[side::2].count(0) > 0.4 * len(start) and not start[1 - side :: 2].count(0):
            return name
    return "utf-8-sig"


def _delimiter(
    path: Path, dialect: Dialect, lines: list[str], body: list[str], options: ReadOptions
) -> str:
    """Choose the first separator that cuts the lines into cells, with numbers among them."""
    for delimiter in _DELIMITERS:
        rows = [replace(dialect, delimiter=delimiter).split(line) for line in body[:200]]
        if sum(len(row) > 1 for row in rows) < 0.6 * len(rows):
            continue
        if delimiter == "," and options.decimal == "," and not any('"' in line for line in body):
            continue
        cells = [cell for row in rows for cell in row if numeral(cell)]
        readable = sum(
            any(number(c, mark) is not None for mark in ".,") or clock(c) is not None for c in cells
        )
        unclear = delimiter == "," and options.decimal is None and all(map(_PAIRS.fullmatch, body))
        if unclear and _commas_are_decimal(path, lines, body):
            continue
        if readable > 0.3 * len(cells):
            return delimiter
    return ""


def _commas_are_decimal(path: Path, lines: list[str], body: list[str]) -> bool:
    """Settle whether a line such as ``2,765`` is one number or two."""
    if any(re.search(r",0\d|-0,|,\d+\s+[-\d]", line) for line in body):
        return True
    # Among so many fractions, one would begin with a zero.
    if len(body) >= 50 and any(re.search(r",\d\d", line) for line in body):
        return False
    titles = [line for line in lines[: lines.index(body[0])] if re.search(r"[^\W\d]", line)]
    if titles and not is_comment(titles[-1]):
        return "," not in titles[-1]
    raise FileError(
        f"in {path}, {body[0].strip()!r} could be one number or two: settle it with "
        f"{option('decimal', ',')} or {option('delimiter', ',')}"
    )


def _decimal(path: Path, dialect: Dialect, cells: Iterable[str]) -> str:
    """Choose the mark under which more cells are numbers. ``1,234`` alone does not tell."""
    texts = [text for text in set(map(numeral, cells)) if "," in text or "." in text]
    values = [(number(text, "."), number(text, ",")) for text in texts]
    points, commas = (sum(pair[side] is not None for pair in values) for side in (0, 1))
    if points != commas:
        return "." if points > commas else ","
    unclear = [text for text, pair in zip(texts, values, strict=True) if None not in pair]
    if unclear and (dialect.delimiter == ";" or any("," in text for text in unclear)):
        raise FileError(
            f"in {path}, {min(unclear)!r} could be a fraction or a whole number: name the decimal "
            f"mark with {option('decimal')}"
        )
    return "."


def _with_columns(path: Path, dialect: Dialect, rows: list[list[str]]) -> Dialect:
    width = Counter(map(len, rows)).most_common(1)[0][0]
    numeric, signals = [], []
    for index, column in enumerate(
        zip(*(row for row in rows[:300] if len(row) == width), strict=True)
    ):
        values = [number(cell, dialect.decimal) for cell in column]
        texts, found = values.count(None), sum(v is not None and not math.isnan(v) for v in values)
        numeric.append(not texts or texts < found)
        signals += [index] * (texts < found)
        if all(re.fullmatch(r"-?[\d.,]+ ?[m\u00b5\u03bcu]?[Vs]", numeral(cell)) for cell in column):
            raise FileError(
                f"in {path}, cells such as {column[0]!r} hold a unit: move it to the title"
            )
    return replace(dialect, numeric=tuple(numeric), signals=tuple(signals))


def _first_samples(dialect: Dialect, lines: list[str]) -> int:
    """Find the first of three lines of samples in a row, or of as many as there are."""
    run: list[int] = []
    for index, line in enumerate(lines):
        cells = dialect.split(line)
        if is_comment(line) or not any(tidy(cell).strip("-") for cell in cells):
            continue
        run = [*run, index] if dialect.holds_samples(cells) else run[:0] if len(run) < 2 else run
        if len(run) == 3:
            break
    if not run:
        return len(lines)
    # pandas numbers the columns that have no names.
    first, names = (
        [tidy(c) for c in dialect.split(lines[run[0]])],
        list(map(str, range(len(dialect.numeric)))),
    )
    return run[0] + (len(names) > 1 and first == ["", *names[:-1]])
