"""Writes examples/dam-*.csv: two simulated total-station campaigns at an arch dam.

Between them the reservoir fills: the arch bends downstream (south), the crest rises a little, and
the pillar R5 slides. dam-truth.csv holds those displacements.
"""

import csv
import sys
from pathlib import Path

import numpy as np

ROOT = Path(__file__).resolve().parents[1]
sys.path.insert(0, str(ROOT / "tests"))

from support.bootstrap import register_package  # noqa: E402

register_package()

from support.surveys import true_value  # noqa: E402

PILLARS = {
    "R1": (1835, 5010, 652),
    "R2": (1868, 4905, 628),
    "R3": (1950, 4835, 590),
    "R4": (2062, 4842, 596),
    "R5": (2128, 4915, 631),
    "R6": (2170, 5018, 655),
    "R7": (1872, 5095, 661),
    "R8": (2135, 5100, 664),
}
UPSTREAM = ("R7", "R8")  # these see the crest, but not the face


def network():
    """Positions in m and displacements in mm, by station."""
    places = {name: np.array(place, float) for name, place in PILLARS.items()}
    moves = {name: np.zeros(3) for name in places} | {"R5": np.array([-3.5, -2.5, -2.0])}
    rows = (("C", 7, 54, 135, 640, 1.0), ("F", 4, 33, 112, 605, 0.45))
    for letter, count, reach, radius, height, share in rows:
        for number, angle in enumerate(np.radians(np.linspace(-reach, reach, count)), 1):
            outward, bulge = np.array([np.sin(angle), np.cos(angle), 0]), share * np.cos(1.45 * angle) ** 2
            places[f"{letter}{number}"] = np.array([2000, 4915, height]) + radius * outward
            moves[f"{letter}{number}"] = bulge * (np.array([0, 0, 3.0]) - 16 * outward)
    return places, moves


def campaign(places, random):
    rows = []
    for station in PILLARS:
        circle, hi = random.uniform(0, 360), round(random.uniform(0.23, 0.25), 4)
        for target in places:
            hidden = station in UPSTREAM and (target[0] == "F" or target in ("R3", "R4"))
            if target == station or hidden or (target in UPSTREAM and station in ("R3", "R4")):
                continue
            ht = 0.196 if target in PILLARS else 0.1
            line = places[target] - places[station] + [0, 0, ht - hi]
            direction = (true_value("direction", line) - circle + random.normal(0, 0.7) / 3600) % 360
            zenith = true_value("zenith", line) + random.normal(0, 1.2) / 3600
            slope = true_value("slope", line) + random.normal(0, 0.8) / 1000
            rows += [
                ["direction", station, target, f"{direction:.6f}", 0.7, "", ""],
                ["zenith", station, target, f"{zenith:.6f}", 1.2, hi, ht],
                ["slope", station, target, f"{slope:.4f}", 0.8, hi, ht],
            ]
    return [["type", "from", "to", "value", "sigma", "hi", "ht"], *rows]


def write(name, rows):
    with (ROOT / "examples" / f"dam-{name}.csv").open("w", newline="", encoding="utf-8") as file:
        csv.writer(file, lineterminator="\n").writerows(rows)


def main():
    places, moves = network()
    random = np.random.default_rng(2)
    points = [
        [name, *(f"{v:.2f}" for v in place), *(("datum", "pillar") if name in PILLARS else ("free", "dam"))]
        for name, place in places.items()
    ]
    write("points", [["station", "x", "y", "z", "role", "kind"], *points])
    write("observations-1", campaign(places, random))
    write("observations-2", campaign({name: places[name] + moves[name] / 1000 for name in places}, random))
    truth = [[name, *(np.round(move, 2) + 0.0)] for name, move in moves.items()]
    write("truth", [["station", "dx", "dy", "dz"], *truth])


if __name__ == "__main__":
    main()
