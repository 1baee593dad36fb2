"""The drawn arm: the cue that a participant follows, and the virtual prosthesis."""

from myocue.gui.arm.painting import has_pose, paint_arm, paint_prosthesis, prepare_movements

__all__ = ["has_pose", "paint_arm", "paint_prosthesis", "prepare_movements"]
