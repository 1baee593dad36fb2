"""The picture of a movement: a lab's photograph, the drawn arm, or else its name."""

from functools import lru_cache
from pathlib import Path

from PySide6.QtCore import QRectF, QSize, QSizeF, Qt
from PySide6.QtGui import QColor, QImage, QImageReader, QPainter

from myocue.core.movements import Vocabulary, parts_of
from myocue.core.scenes import REST, Cue
from myocue.gui.arm import has_pose, paint_arm, paint_prosthesis, prepare_movements
from myocue.gui.drawing import around, saved, write
from myocue.gui.theme import colours

ANNOUNCED_OPACITY = 0.45
LARGEST_PX = QSize(1920, 1920)
FITTED = Qt.AspectRatioMode.KeepAspectRatio


def paint_cue(
    painter: QPainter, rect: QRectF, cue: Cue, risen: float, words: Vocabulary, *, wait: bool
) -> bool:
    """Draw a cue. An announced movement is faint and still, to tell it from the cue to start."""
    with saved(painter):
        if not cue.go and cue.movement != REST:
            painter.setOpacity(ANNOUNCED_OPACITY)
        return paint_movement(painter, rect, cue, words, risen if cue.go else 1.0, wait=wait)


def paint_movement(
    painter: QPainter,
    rect: QRectF,
    cue: Cue,
    words: Vocabulary,
    amount: float = 1.0,
    *,
    arrow: bool = True,
    wait: bool = True,
) -> bool:
    """Draw a movement. `wait` and the returned value are those of `paint_arm`."""
    path = words.photograph(cue.movement)
    pose = words.pose(cue.movement)
    poses = tuple(map(words.pose, parts_of(cue.movement)))
    if path is not None and not (photograph := _photograph(path)).isNull():
        _paint_photograph(painter, rect, photograph)
    elif has_pose(pose):
        return paint_arm(
            painter,
            rect,
            pose,
            amount=amount,
            orientation=cue.orientation,
            side=cue.side,
            arrow=arrow,
            accent=QColor(colours().accent),
            wait=wait,
        )
    elif all(map(has_pose, poses)):
        amounts = dict.fromkeys(poses, amount)
        paint_prosthesis(painter, rect, amounts, side=cue.side, within=poses)
    else:
        # A resting arm would contradict the words.
        write(painter, rect, words.label(cue.movement), rect.height() / 5, bold=True, wrap=True)
    return True


def prepare_pictures(words: Vocabulary) -> None:
    """Load the photographs and frame the poses before the session, or their cues would be late."""
    prepare_movements(map(words.pose, words.words))
    for path in filter(None, map(words.photograph, words.words)):
        _photograph(path)


def _photograph(path: Path) -> QImage:
    """Return the image, which is null if the file cannot be read."""
    try:
        found = path.stat()
    except (OSError, ValueError):
        return QImage()
    return _read(path, found.st_mtime_ns, found.st_size)


@lru_cache(maxsize=40)
def _read(path: Path, *version: int) -> QImage:
    reader = QImageReader(str(path))
    reader.setDecideFormatFromContent(True)
    reader.setAutoTransform(True)  # A phone stores its pictures sideways, with a note to say so.
    if reader.size().boundedTo(LARGEST_PX) != reader.size():
        reader.setScaledSize(reader.size().scaled(LARGEST_PX, FITTED))
    return reader.read()


_scaled: dict[tuple[int, int, int], QImage] = {}


def _paint_photograph(painter: QPainter, rect: QRectF, photograph: QImage) -> None:
    """Draw a photograph. It is not mirrored for the left arm, since it may show lettering."""
    size = QSizeF(photograph.size()).scaled(rect.size(), FITTED)
    pixels = (size * painter.device().devicePixelRatioF()).toSize()
    key = photograph.cacheKey(), pixels.width(), pixels.height()
    if key not in _scaled:
        if len(_scaled) >= 12:
            del _scaled[next(iter(_scaled))]
        _scaled[key] = photograph.scaled(pixels, mode=Qt.TransformationMode.SmoothTransformation)
    painter.drawImage(around(rect.center(), size.width(), size.height()), _scaled[key])
