"""Draw the participant's own EMG beside the cue: traces without axes or words."""

import numpy as np
from PySide6.QtCore import QRectF
from PySide6.QtGui import QColor, QPainter, QPen

from myocue.core.records import Header
from myocue.core.streams import EMG
from myocue.gui import drawing
from myocue.gui.plots.source import Mode, SignalSource
from myocue.gui.theme import colours

SHOWN_S = 5.0
COLUMNS = 200
MAX_CHANNELS = 8
MIN_HALF_RANGE_MV = 0.2


def shows_raw_emg(header: Header) -> bool:
    """Return whether any step of this session shows the participant their EMG."""
    return any(step.get("show_emg") for step in header.session["steps"])


def paint_raw_emg(source: SignalSource, painter: QPainter, rect: QRectF) -> None:
    info = source.infos[EMG]
    now_s = source.extent_s()[1]
    bins = source.bins(EMG, Mode.FILTERED, now_s - SHOWN_S, now_s, SHOWN_S / COLUMNS)
    if not len(bins):
        return
    every = -(-len(info.channels) // MAX_CHANNELS)
    ends_mv = np.stack([bins.low * info.scale, bins.high * info.scale], axis=1)[:, :, ::every]
    ends_mv[1::2] = ends_mv[1::2, ::-1]
    peaks_mv = np.abs(ends_mv).max(axis=(0, 1))
    # One broken channel must not flatten the others.
    usual_mv = min(peaks_mv.max(), 4 * float(np.median(peaks_mv)))
    half_range_mv = drawing.round_up(max(usual_mv, MIN_HALF_RANGE_MV))
    x = (rect.right() + rect.width() * np.maximum(-1, (bins.first_s - now_s) / SHOWN_S)).repeat(2)
    pitch = rect.height() / len(peaks_mv)
    painter.setRenderHint(QPainter.RenderHint.Antialiasing, False)
    for i in range(len(peaks_mv)):
        y = rect.top() + pitch * (i + 0.5 - np.clip(ends_mv[:, :, i] / half_range_mv, -1, 1) / 2)
        drawing.line(painter, x, y.ravel(), QPen(QColor(colours().accent), 0))
