"""GeoDeform's mathematics: arrays in, arrays out. It never imports QGIS."""

from .errors import CancelledError, GeoDeformError, InputError, LimitError
from .feedback import Feedback
from .formats.velocities import read_velocities
from .stations import Stations
from .strain.mesh import Mesh, MeshOptions, triangulate
from .strain.triangles import TriangleStrain, finite_strain, strain_rate
from .table_stations import make_stations

__all__ = [
    "CancelledError",
    "Feedback",
    "GeoDeformError",
    "InputError",
    "LimitError",
    "Mesh",
    "MeshOptions",
    "Stations",
    "TriangleStrain",
    "finite_strain",
    "make_stations",
    "read_velocities",
    "strain_rate",
    "triangulate",
]
