"""The geometry of what is drawn on a map: strain glyphs, arrows, their sizes and their places."""

from .arrows import Vectors, arrow_figures, ellipse_figures
from .figures import Figures, Sites
from .sizing import Law, Sizing
from .strain import Glyph, strain_figures

__all__ = [
    "Figures",
    "Glyph",
    "Law",
    "Sites",
    "Sizing",
    "Vectors",
    "arrow_figures",
    "ellipse_figures",
    "strain_figures",
]
