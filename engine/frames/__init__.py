"""Reference frames: removing common motion, and taking stations from one frame to another."""

from .applying import apply_transformation, at_epoch
from .itrf import FRAMES, change_frame, frame_transformation
from .local import local_matrix
from .transformation import HELMERT, Transformation
from .transformation_file import read_transformation, write_transformation

__all__ = [
    "FRAMES",
    "HELMERT",
    "Transformation",
    "apply_transformation",
    "at_epoch",
    "change_frame",
    "frame_transformation",
    "local_matrix",
    "read_transformation",
    "write_transformation",
]
