"""Draw the picture of docs/field.md: one synthetic survey of a locked fault, by every method."""

import sys
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from PIL import Image

ROOT = Path(__file__).resolve().parents[1]
sys.path.insert(0, str(ROOT / "tests"))

from support.bootstrap import register_package  # noqa: E402

register_package()

from geodeform.engine.field import strain_field  # noqa: E402
from support import strain_fields as synthetic  # noqa: E402

TITLES = {"collocation": "Collocation", "spline": "Elastic spline", "weighted": "Distance-weighted"}
SIZE = 110  # pixels along each side


def main():
    random = np.random.default_rng(3)
    plan = random.uniform(-1e5, 1e5, (150, 2))
    stations = synthetic.survey(synthetic.locked_fault, plan, random=random)
    places = np.stack(np.meshgrid(*[np.linspace(-8e4, 8e4, SIZE)] * 2), axis=-1).reshape(-1, 2)
    true = synthetic.truth(synthetic.locked_fault, places)
    panels = {"Truth": true, "Triangles": synthetic.truth(synthetic.in_triangles(stations), places)}
    for name, method in synthetic.METHODS.items():
        panels[TITLES[name]] = strain_field(stations, method).at(synthetic.on_plane(places))

    figure = Figure(figsize=(11, 4.5), dpi=90, constrained_layout=True)
    rows = figure.subplots(2, len(panels), subplot_kw={"xticks": [], "yticks": []})
    for (title, strain), column in zip(panels.items(), rows.T):
        shear = np.hypot(strain["exx"] - strain["eyy"], 2 * strain["exy"])
        images = [
            axes.imshow(
                values.reshape(SIZE, -1), colours, vmin=low, vmax=high, origin="lower", extent=[-8e4, 8e4] * 2
            )
            for axes, values, colours, low, high in zip(
                column, (shear, strain["dilat"]), ("YlOrRd", "RdBu_r"), (0, -150), (700, 150)
            )
        ]
        column[0].plot(*plan.T, "k.", markersize=2, scalex=False, scaley=False)
        column[0].set_title(title)
        if strain is not true:
            column[1].set_xlabel(f"error {synthetic.tensor_error(strain, true):.0f} nanostrain/yr")
    for image, row, label in zip(images, rows, ("Maximum shear", "Dilatation")):
        figure.colorbar(image, ax=row, label=f"{label}\n(nanostrain/yr)", shrink=0.9, pad=0.01)
    path = ROOT / "docs" / "images" / "field.png"
    figure.savefig(path)
    Image.open(path).convert("RGB").quantize(256, dither=0).save(path, optimize=True)


if __name__ == "__main__":
    main()
