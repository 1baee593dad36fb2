"""The widgets that every page is built from. They show text literally, never as markup."""

from collections.abc import Callable, Mapping, Sequence
from typing import Literal, TypeVar

from PySide6.QtCore import Qt
from PySide6.QtGui import QPainter, QPaintEvent
from PySide6.QtWidgets import (
    QBoxLayout,
    QComboBox,
    QFrame,
    QHBoxLayout,
    QHeaderView,
    QLabel,
    QLayout,
    QPushButton,
    QScrollArea,
    QSizePolicy,
    QTreeWidget,
    QTreeWidgetItem,
    QVBoxLayout,
    QWidget,
)

GAP = 12
MARGIN = 20
STRETCH = None
Tone = Literal["info", "good", "warning", "bad"]
MARKS: Mapping[str, str] = {"info": "", "good": "✓", "warning": "▲", "bad": "✕"}
Part = QWidget | QLayout | tuple[QWidget | QLayout, int] | int | None
"""A pair gives a stretch, a number is a space, and STRETCH takes up what is left."""
_Box = TypeVar("_Box", bound=QBoxLayout)


def _fill(box: _Box, parts: Sequence[Part], gap: int, margin: int) -> _Box:
    box.setSpacing(gap)
    box.setContentsMargins(margin, margin, margin, margin)
    for part in parts:
        item, stretch = part if isinstance(part, tuple) else (part, 0)
        if item is None:
            box.addStretch(1)
        elif isinstance(item, int):
            box.addSpacing(item)
        elif isinstance(item, QLayout):
            box.addLayout(item, stretch)
        else:
            box.addWidget(item, stretch)
    return box


def row(*parts: Part, gap: int = GAP, margin: int = 0) -> QHBoxLayout:
    return _fill(QHBoxLayout(), parts, gap, margin)


def column(*parts: Part, gap: int = GAP, margin: int = 0) -> QVBoxLayout:
    return _fill(QVBoxLayout(), parts, gap, margin)


def panel(layout: QLayout, role: str = "") -> QFrame:
    frame = QFrame()
    frame.setProperty("role", role)
    frame.setLayout(layout)
    return frame


def card(*parts: Part, gap: int = 8, margin: int = 14) -> QFrame:
    return panel(column(*parts, gap=gap, margin=margin), "card")


def bar(*parts: Part, role: Literal["top", "bottom"]) -> QFrame:
    layout = row(*parts)
    layout.setContentsMargins(MARGIN, 9, MARGIN, 9)
    return panel(layout, role)


def scrolling(layout: QLayout) -> QScrollArea:
    area = QScrollArea()
    area.setWidgetResizable(True)
    area.setFocusPolicy(Qt.FocusPolicy.NoFocus)
    area.setWidget(panel(layout, "sheet"))
    return area


def restyle(widget: QWidget, name: str, value: object) -> None:
    """Set a property that the style sheet selects on, and restyle the widget."""
    if widget.property(name) != value:
        widget.setProperty(name, value)
        widget.style().unpolish(widget)
        widget.style().polish(widget)


def label(text: str = "", role: str = "", *, wrap: bool = False) -> QLabel:
    """Make a plain-text label. `role` is a style in assets/style.qss, such as title or muted."""
    made = QLabel()
    made.setTextFormat(Qt.TextFormat.PlainText)
    made.setText(text)
    made.setProperty("role", role)
    made.setWordWrap(wrap)
    return made


class _ElidingLabel(QLabel):
    """One line of plain text, which ends in an ellipsis where it would be cut."""

    def paintEvent(self, event: QPaintEvent) -> None:
        rect = self.contentsRect()
        text = self.fontMetrics().elidedText(self.text(), Qt.TextElideMode.ElideRight, rect.width())
        with QPainter(self) as painter:
            painter.drawText(rect, self.alignment(), text)


def live_label(role: str = "", *, right: bool = False) -> QLabel:
    """Make a label whose text changes often, and so must not change the layout."""
    made = _ElidingLabel()
    made.setTextFormat(Qt.TextFormat.PlainText)
    made.setProperty("role", role)
    made.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
    if right:
        made.setAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
    return made


def shortened(text: str, longest: int) -> str:
    return text if len(text) <= longest else text[: longest - 1] + "…"


def button(text: str, action: Callable[[], object] | None = None, role: str = "") -> QPushButton:
    """Make a button that Enter presses. `role` is primary, quiet or danger."""
    made = QPushButton(text.replace("&", "&&"))
    made.setAccessibleName(text)
    made.setProperty("role", role)
    made.setAutoDefault(True)
    made.setCursor(Qt.CursorShape.PointingHandCursor)
    if action is not None:
        made.clicked.connect(lambda: action())
    return made


def choice(name: str, options: Mapping[str, str], chosen: str = "") -> QComboBox:
    """Make a drop-down list. `options` maps each value (`currentData()`) to its label."""
    box = QComboBox()
    box.setAccessibleName(name)
    for value, words in options.items():
        box.addItem(words, value)
    box.setCurrentIndex(max(0, box.findData(chosen)))
    return box


def field(caption: str, control: QWidget, hint: str = "") -> QVBoxLayout:
    """Stack a caption, a control and an optional hint."""
    control.setAccessibleName(caption)
    hints = [label(hint, "small", wrap=True)] if hint else []
    return column(label(caption, "strong"), control, *hints, gap=4)


def table(name: str, headings: Sequence[str], rows: Sequence[Sequence[str]] = ()) -> QTreeWidget:
    made = QTreeWidget()
    made.setAccessibleName(name)
    made.setHeaderLabels(list(headings))
    made.setRootIsDecorated(False)
    made.header().setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)
    made.addTopLevelItems([QTreeWidgetItem(list(cells)) for cells in rows])
    return made


class Banner(QFrame):
    """A message in a tinted box, with any buttons at its right. Hidden while it has no text."""

    def __init__(self, text: str = "", tone: Tone = "info", *buttons: QWidget) -> None:
        super().__init__()
        self._mark = label()
        self._text = label(wrap=True)
        layout = row(self._mark, (self._text, 1), *buttons, gap=10)
        layout.setContentsMargins(12, 8, 12, 8)
        self.setLayout(layout)
        self.say(text, tone)

    def text(self) -> str:
        return self._text.text()

    def say(self, text: str, tone: Tone = "info") -> None:
        self._text.setText(text)
        self._mark.setText(MARKS[tone])
        self._mark.setVisible(bool(MARKS[tone]))
        restyle(self._mark, "role", tone)
        restyle(self, "tone", tone)
        # Showing a widget that has no parent yet would open it as a window.
        if not text or self.parent() is not None:
            self.setVisible(bool(text))


class WidgetHolder(QWidget):
    """Holds one widget at a time, and is hidden while it holds none."""

    def __init__(self) -> None:
        super().__init__()
        self._box = column()
        self.setLayout(self._box)
        self.content: QWidget | None = None
        self.hide()

    def hold(self, content: QWidget | None) -> None:
        if self.content is not None:
            focused = self.window().focusWidget()
            if focused is not None and self.content.isAncestorOf(focused):
                focused.clearFocus()  # Otherwise Qt sends the next key to the next control.
            self._box.removeWidget(self.content)
            self.content.hide()
            self.content.deleteLater()
        self.content = content
        if content is not None:
            self._box.addWidget(content)
        self.setVisible(content is not None)
