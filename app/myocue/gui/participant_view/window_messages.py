"""Messages between the console and the participant's window, besides frames and their reports."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Show:
    """Fill the screen with this name. If no screen has the name, open as an ordinary window."""

    screen: str


@dataclass(frozen=True)
class Hide:
    """Hide the window. As the window's report, it has been closed."""
