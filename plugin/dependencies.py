"""The Python libraries that GeoDeform needs, and what to do when one is missing."""

from __future__ import annotations

from importlib.util import find_spec

REQUIRED = ("numpy", "scipy", "pyproj", "shapely")


def missing_libraries() -> list[str]:
    return [name for name in REQUIRED if find_spec(name) is None]


def installation_advice(missing: list[str]) -> str:
    packages = " ".join(f"python3-{name}" for name in missing)
    return (
        f"GeoDeform needs these Python libraries, which QGIS does not find: {', '.join(missing)}. "
        f'On Debian or Ubuntu run "sudo apt install {packages}". On Windows add {packages} in the OSGeo4W '
        f'setup. Elsewhere run "python3 -m pip install {" ".join(missing)}" with the Python that QGIS uses. '
        "Then restart QGIS."
    )
