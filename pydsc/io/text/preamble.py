"""What the lines before the samples say: the rate, and the columns' names and units."""

import json
import re
import unicodedata
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from ...errors import warn
from ..common import option
from .cells import number, tidy
from .dialect import Dialect, is_comment

_VALUE = r"""[^\d\n]{0,16}?(\d+(?:[ '.,]\d+)*)"?[\s,;"]*(k?hz|ms|s\b)?"""
_RATE = re.compile(
    r"(?:sampl(?:e|ing)[ _-]*(?:rate|freq(?:uency)?)|\b(?:fs|srate|sfreq)\b)" + _VALUE, re.I
)
_INTERVAL = re.compile(r"sampl(?:e|ing)[ _-]*(?:interval|period)" + _VALUE, re.I)
_SETTING = re.compile(r'\W*(?:lead|unit)s?"?\s*[,;:=\t|]|.*:=', re.I)
_UNIT_AFTER_NAME = re.compile(r"(.*?)\s*[(\[\uff08]([^\W\d][^\s()\[\]]{0,7}|%)[)\]\uff09]")
_UNIT = re.compile(
    r"(?:[munk\u00b5\u03bc]?[Vvs]|sec(?:onds)?|mmHg|%|NU|adu|bpm|g|-|"
    r"|hh:mm.*|samples?|sample interval)"
)


@dataclass(frozen=True)
class Preamble:
    """`comments` is every line but the column titles."""

    fs: float | None
    labels: list[str]
    units: list[str]
    comments: list[str]


def read_preamble(path: Path, dialect: Dialect, lines: list[str]) -> Preamble:
    lines = [line.rstrip("\n") for line in _readable(path, lines)]
    lines = [
        line
        for line in lines
        if any(map(tidy, dialect.split(line))) and not line.lower().startswith("sep=")
    ]
    titles: list[list[str]] = []
    while lines and len(titles) < 2 and (cells := _titles(dialect, lines[-1])):
        titles.insert(0, cells)
        lines.pop()
        if not all(_UNIT.fullmatch(cell.strip("()[]")) for cell in cells):
            break
    labels = titles[0] if titles else _listed(lines, "column|labels?|leads?", dialect)
    units = (
        [cell.strip("()[]-") for cell in titles[1]]
        if titles[1:]
        else _listed(lines, "units?", dialect)
    )
    for index, label in enumerate(labels):
        if (match := _UNIT_AFTER_NAME.fullmatch(label)) and units[index] in ("", match[2]):
            labels[index], units[index] = match[1], match[2]
    comments = [re.sub(r"^(?:#|%|//) ?", "", _unquoted(dialect, line)) for line in lines]
    return Preamble(_rate("\n".join(lines), dialect.decimal), labels, units, comments)


def _readable(path: Path, lines: list[str]) -> list[str]:
    """Read as Windows-1252 what was not UTF-8. Only names and comments can come out wrong."""
    if any(re.search("[\udc80-\udcff]", line) for line in lines):
        warn(
            f"{path} is not UTF-8, so its names were read as Windows-1252; if wrong, set "
            f"{option('encoding')}"
        )
        lines = [re.sub("[\udc80-\udcff]", _as_windows, line) for line in lines]
    return [unicodedata.normalize("NFC", line.lstrip("\ufeff")) for line in lines]


def _as_windows(match: re.Match[str]) -> str:
    return match[0].encode("utf-8", "surrogateescape").decode("cp1252", "replace")


def _titles(dialect: Dialect, line: str) -> list[str] | None:
    """Return a line's cells if they can be the columns' titles."""
    width, is_single = len(dialect.numeric), len(dialect.signals) == 1
    if _RATE.search(line) or (is_single and (is_comment(line) or _SETTING.match(line))):
        return None
    cells = [
        " ".join(tidy(c).split()) for c in dialect.split(re.sub(r"^\s*(?:#|%|//) *", "", line))
    ]
    if (
        len(cells) <= dialect.signals[-1]
        or any(cells[width:])
        or (not is_single and not any(cells[1:]))
    ):
        return None
    return (cells + [""] * width)[:width]


def _listed(lines: list[str], key: str, dialect: Dialect) -> list[str]:
    """Find a line such as ``Labels:= ECG``, or OpenSignals' JSON list of columns."""
    listed = [""] * len(dialect.numeric)
    for line in lines:
        names: list[object] = []
        if match := re.search(rf'"(?:{key})": *(\[[^]]*\])', line.replace('""', '"'), re.I):
            with suppress(ValueError):
                names = json.loads(match[1])
        elif match := re.fullmatch(rf'\W*(?:{key})"?\s*(?::=|[,;:=\t|])(.*)', line, re.I):
            names = [name for name in re.split(r"[,;\t|]", match[1]) if tidy(name)]
        if len(names) >= len(dialect.signals):
            for index, name in zip(dialect.signals, names, strict=False):
                listed[index] = tidy(str(name))
            break
    return listed


def _unquoted(dialect: Dialect, line: str) -> str:
    cells = dialect.split(line)
    return cells[0] if line.startswith('"') and len(cells) == 1 else line


def _rate(text: str, decimal: str) -> float | None:
    # The value may also come before its name.
    text = re.sub(r"(?im)^\W*(\d[\d.,]* ?(?:k?hz|hertz))\W+(sampl.*)", r"\2: \1", text)
    for pattern in (_RATE, _INTERVAL):
        if match := pattern.search(unicodedata.normalize("NFKC", text)):
            value = number(match[1], decimal) or number(match[1], ",."[decimal == ","])
            unit = (match[2] or "").lower() or "".join(
                re.findall(r"\b(?:khz|ms)\b", match[0].lower())[:1]
            )
            if value and pattern is _RATE:
                return value * (1000 if unit == "khz" else 1)
            if value:
                return (1000 if unit == "ms" else 1) / value
    return None
