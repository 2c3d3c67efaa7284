"""The report's figures. Every line has a marker and dashes of its own, so none rests on colour."""

import io
import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ._shares import SHARES
from ._trials import Row, Trace

# Okabe and Ito (2008), without the yellow.
_COLOURS = ("#000000", "#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")
_MARKERS, _DASHES = "os^DvPX*", ("-", "--", "-.", ":")


def overview(rows: Sequence[Row], shares: Mapping[str, list[float]]) -> bytes:
    """Draw rate against distortion, and SNR against the share kept."""
    from matplotlib.ticker import FormatStrFormatter, LogLocator, NullFormatter

    figure = _figure(4.2)
    left, right = figure.subplots(1, 2)
    for number, codec in enumerate(dict.fromkeys(row.codec for row in rows)):
        points = sorted((row.prd or 0, row.ratio or 0) for row in rows if row.codec == codec)
        left.plot(
            *zip(*points, strict=True), label=_literal(codec), clip_on=False, **_style(number)
        )
    left.set(title="Rate and distortion", xlabel="PRD, mean removed (%)", yscale="log")
    left.set(ylabel="Compression ratio (higher is better)", xlim=(0, None))
    left.yaxis.set(major_locator=LogLocator(subs=(1, 2, 3, 5)), minor_formatter=NullFormatter())
    left.yaxis.set_major_formatter(FormatStrFormatter("%g"))
    for number, (name, snrs) in enumerate(shares.items()):
        right.plot(100 * np.array(SHARES), snrs, label=name, **_style(number))
    right.set(title="SNR and the share kept" if shares else "Too short to learn a basis from")
    right.set(xlabel="Coefficients kept, or measurements taken (%)", ylabel="SNR (dB)")
    for axes in (left, right):
        axes.grid(color="0.9")
        if axes.lines:
            axes.legend(
                loc="upper center",
                bbox_to_anchor=(0.5, -0.17),
                ncols=4 - (axes is right),
                handlelength=3,
                frameon=False,
            )
    return _png(figure)


def traces(shown: Sequence[Trace]) -> bytes:
    """Draw each stretch above its error."""
    figure = _figure(3.2)
    grid = figure.subplots(2, len(shown), sharex="col", height_ratios=[5, 2])
    for trace, (top, bottom) in zip(shown, grid.T, strict=True):
        top.plot(trace.times, trace.original, color="0.7", linewidth=3, label="original")
        top.plot(trace.times, trace.decoded, color=_COLOURS[1], linewidth=0.9, label="decoded")
        top.set(title=_literal(trace.title), ylabel=_literal(trace.unit or "value"))
        bottom.plot(trace.times, trace.decoded - trace.original, color="black", linewidth=0.7)
        bottom.set(xlabel="Seconds", ylabel="Error")
    figure.legend(handles=list(grid[0, 0].lines), loc="outside upper right", ncols=2, frameon=False)
    return _png(figure)


def _figure(height: float) -> Any:
    from matplotlib.figure import Figure

    return Figure(figsize=(11, height), layout="constrained")


def _style(number: int) -> dict[str, Any]:
    colour, marker, dashes = (each[number % len(each)] for each in (_COLOURS, _MARKERS, _DASHES))
    return {"color": colour, "marker": marker, "linestyle": dashes, "markersize": 7}


def _literal(text: str) -> str:
    """Keep matplotlib from reading a label as mathematics, or hiding it."""
    shown = "".join(c if c.isprintable() else "?" for c in text[:60])
    return " " + shown.replace("$", r"\$")


def _png(figure: Any) -> bytes:
    file = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # a label's letters may be beyond the font
        figure.savefig(file, format="png", dpi=120)
    return file.getvalue()
