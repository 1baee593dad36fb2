"""Messages between the window and the recording process, besides the engine's commands."""

from dataclasses import dataclass, field
from pathlib import Path

from myocue.core.commands import Command, Frame
from myocue.core.records import Record
from myocue.core.streams import Block
from myocue.core.tuning import Tuning
from myocue.sim.faults import InjectedFault


@dataclass(frozen=True)
class FramePresented:
    """The participant's screen has drawn the frame of this time."""

    frame_s: float
    host_s: float
    """When it was drawn, by `time.perf_counter`, which all processes share."""


@dataclass(frozen=True)
class SendScenes:
    """From now on, send each frame to the participant's window too, and perhaps the samples."""

    with_samples: bool


@dataclass(frozen=True)
class Note:
    """Add the operator's note to the recording."""

    text: str


@dataclass(frozen=True)
class Reconnect:
    """Open again the devices that have a fault."""


@dataclass(frozen=True)
class SetOutputEnabled:
    """Connect the controller to the prosthesis, or disconnect it."""

    on: bool


@dataclass(frozen=True)
class Speed:
    """Set the simulated seconds per real second. Ignored if any device is real."""

    factor: float


@dataclass(frozen=True)
class Tune:
    """Change the controller's tuning. Ignored outside a practice step."""

    tuning: Tuning


@dataclass(frozen=True)
class KeyboardInput:
    """Drive the simulated arm with these keys held down, or with None stop doing so."""

    held: tuple[str, ...] | None


@dataclass(frozen=True)
class TakeBreak:
    """Release the devices and end the process, leaving the session to be resumed."""


@dataclass(frozen=True)
class MoveTo:
    """Continue in another folder. Ignored unless the disk has a fault."""

    folder: Path


@dataclass(frozen=True)
class Inject:
    """Simulate a fault on a simulated rig, or with None end it."""

    fault: InjectedFault | None
    device: int | None = None


Instruction = (
    Command
    | Tune
    | KeyboardInput
    | FramePresented
    | SendScenes
    | Note
    | Reconnect
    | SetOutputEnabled
    | Speed
    | TakeBreak
    | MoveTo
    | Inject
)


@dataclass(frozen=True)
class Status:
    """The state of the devices, the prosthesis output and the disk."""

    path: Path
    device_fault: str = ""
    has_output: bool = False
    armed: bool = False
    can_speed_up: bool = False
    disk_fault: str = ""
    moving: bool = False
    """The journal is being copied to another folder."""
    device_health: str = ""
    """The battery and the link quality of the devices that report them."""


@dataclass(frozen=True)
class Ended:
    """The last message of a recording process."""

    path: Path
    error: str = ""
    """Why there is no file at `path`. The journal, if one was begun, is still there."""
    on_break: bool = False
    """There is no file yet, and nothing went wrong."""


@dataclass
class Update:
    """Everything since the previous update. Only `blocks` may be incomplete."""

    records: list[Record] = field(default_factory=list)
    """The header first; then attempts, events and results."""
    blocks: list[Block] = field(default_factory=list)
    frame: Frame | None = None
    status: Status | None = None
    ended: Ended | None = None

    def absorb(self, later: "Update") -> None:
        """Merge a later update into this one."""
        self.records += later.records
        self.blocks += later.blocks
        self.frame = later.frame or self.frame
        self.status = later.status or self.status
        self.ended = later.ended or self.ended
