"""Write the synthetic fault network of examples/.

The faults are invented, and lie in south-east Australia only so that the map has a coast. Each parts two
blocks, whose relative velocity grows across a zone as the arctangent of the distance over its half-width.
"""

import json
import sys
from pathlib import Path

import numpy as np
from osgeo import ogr
from shapely import wkb
from shapely.geometry import LineString, Point

EXAMPLES = Path(__file__).resolve().parents[1] / "examples"
WORLD = "/usr/share/qgis/resources/data/world_map.gpkg"
ORIGIN = np.array([143.2, -35.2])
KM_PER_DEGREE = 111.2 * np.array([np.cos(np.radians(ORIGIN[1])), 1])
# The trace in km; the velocity of the block north of it against that south of it, in mm/yr; the half-width.
FAULTS = {
    "Right-lateral fault with two bends": (
        [(-760, 250), (-400, 195), (-260, 60), (60, 10), (250, 95), (830, 5)],
        (34, -5.3),
        55,
    ),
    "Thrust": ([(-400, -175), (-150, -205), (180, -195), (680, -155)], (0, -6), 40),
}


def velocity(point):
    """Against the block between the faults."""
    (_, first, _), (_, second, _) = FAULTS.values()
    total = np.subtract(first, second) / 2
    for trace, slip, half_width in FAULTS.values():
        x, y = np.array(trace).T
        side = np.sign(point[1] - np.interp(point[0], x, y))
        total += (
            np.array(slip) / np.pi * np.arctan(side * LineString(trace).distance(Point(point)) / half_width)
        )
    return total


def mainland():
    world = ogr.Open(sys.argv[1] if len(sys.argv) > 1 else WORLD)
    countries = (wkb.loads(bytes(f.GetGeometryRef().ExportToWkb())) for f in world.GetLayer("countries"))
    return next(part for country in countries for part in country.geoms if part.contains(Point(ORIGIN)))


def stations(random):
    """Evenly scattered on land, and closer near the faults."""
    land, points = mainland().buffer(-0.05), np.empty((0, 2))
    for point in random.uniform([-680, -440], [760, 400], (9_000, 2)):
        gap = min(
            50 + 0.13 * min(LineString(trace).distance(Point(point)) for trace, *_ in FAULTS.values()), 80
        )
        if np.hypot(*(points - point).T).min(initial=np.inf) > gap and land.contains(Point(degrees(point))):
            points = np.vstack([points, point])
    return points[np.argsort(-points[:, 1])]


def degrees(km):
    return (ORIGIN + np.array(km) / KM_PER_DEGREE).round(4)


def main():
    random, rows = np.random.default_rng(7), ["station,lon,lat,ve,vn,se,sn,corr"]
    for number, point in enumerate(stations(random), 1):
        se, sn = (random.uniform(0.15, 0.45) * random.uniform(0.8, 1.25, 2)).round(2)
        corr = round(random.uniform(-0.3, 0.3), 2)
        first, second = random.normal(size=2)
        ve, vn = velocity(point) + np.array([se * first, sn * (corr * first + np.sqrt(1 - corr**2) * second)])
        lon, lat = degrees(point)
        rows.append(f"S{number:03},{lon:.4f},{lat:.4f},{ve:.2f},{vn:.2f},{se:.2f},{sn:.2f},{corr:.2f}")
    (EXAMPLES / "fault-stations.csv").write_text("\n".join(rows) + "\n")
    features = [
        {
            "type": "Feature",
            "properties": {"name": name, "width_km": 2 * half_width},
            "geometry": {"type": "LineString", "coordinates": degrees(trace).tolist()},
        }
        for name, (trace, _, half_width) in FAULTS.items()
    ]
    lines = ",\n".join(map(json.dumps, features))
    (EXAMPLES / "faults.geojson").write_text(f'{{"type": "FeatureCollection", "features": [\n{lines}\n]}}\n')


if __name__ == "__main__":
    main()
