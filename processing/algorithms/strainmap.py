from __future__ import annotations

import re
from pathlib import Path
from typing import Any

import numpy as np
from qgis.core import (
    QgsProcessing,
    QgsProcessingContext,
    QgsProcessingParameterMapLayer,
    QgsProcessingParameterMultipleLayers,
    QgsRasterLayer,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QCoreApplication

from ...engine.errors import InputError, listing
from ...engine.glyphs import Glyph, Law
from ...engine.glyphs.arrows import confidence_level
from ...engine.glyphs.strain import magnitudes
from .. import parameters as p
from ..algorithm import About, Algorithm, Group
from ..cartography.sheet.base import plain_look
from ..cartography.sheet.compose import Sheet, compose
from ..cartography.sheet.layout import FORMATS, export, leave_in_project
from ..cartography.sheet.options import MapOptions
from ..fields import strain_fields
from ..glyphs import GLYPH_NAMES, layer_name, positive, stations_beside
from ..layers.strain import TEXT_FIELDS, StrainData, read_strain, warn_of_rows
from ..layers.strain_raster import read_strain_raster
from ..run import Run

_GLYPHS = {
    **{name: (Glyph(index),) for index, name in enumerate(GLYPH_NAMES)},
    "Dilatation circle with shear lines": (Glyph.CIRCLE, Glyph.SHEAR),
    "None": (),
}
_LAWS = {"Automatic": None, "In proportion to the strain": Law.LINEAR, "Logarithmic": Law.LOGARITHMIC}
_OUTLINES = ("Where there are no background layers", "Always", "Never")
_MOST_BREAKS, _LONGEST_TITLE, _MOST_PIXELS = 15, 1000, 16_000


class StrainMap(Algorithm):
    about = About(
        "strainmap",
        "Strain map",
        Group.MAPS,
        "map, figure, print, layout, pdf, png, svg, strain, legend, publication, cartography",
        """
        Makes a map fit to print from triangles, points or a raster of strain, as a PDF, an SVG or a PNG.

        The map has a projection that suits its extent, a graticule, a scale bar, a colour legend, and keys
        that give the size of the crosses and arrows in their units. Strain that is not significant is
        muted. Where glyphs or arrows would collide, the best determined are drawn, and a note says how many.

        In the desktop the print layout stays in the project, under Project → Layouts, for you to edit.
        """,
    )

    def parameters(self) -> list[p.Parameter]:
        kinds = QgsProcessing.SourceType
        field = p.string("FIELD", "Colour by", 'A numeric field or a band of the strain, or "none".', "dilat")
        main = ("dilat", "shear", "rot", "inv2")
        others = [f.name for f in strain_fields(False) if f.kind is float and f.name not in main]
        field.setMetadata({"widget_wrapper": {"value_hints": [*main, "none", *others]}})
        return [
            p.helped(
                QgsProcessingParameterMapLayer(
                    "INPUT", "Strain", types=[kinds.TypeVectorAnyGeometry, kinds.TypeRaster]
                ),
                'Triangles or points with strain fields, or the raster of "Strain rate field".',
            ),
            field,
            p.choice("GLYPH", "Glyphs", "What is drawn on top of the colours.", list(_GLYPHS)),
            p.source(
                "STATIONS",
                "Stations",
                "Drawn with their velocities, or displacements dx and dy.",
                optional=True,
            ),
            p.helped(
                QgsProcessingParameterMultipleLayers(
                    "LAYERS", "Background layers", kinds.TypeMapLayer, optional=True
                ),
                "In their own styles, the first on top. Lines and points go over the strain, the rest under.",
            ),
            p.string("TITLE", "Title", "Printed as typed."),
            *p.advanced(*_rare_parameters()),
            p.file_output(
                "OUTPUT",
                "Map",
                "PDF and SVG are vector drawings.",
                "PDF files (*.pdf);;PNG files (*.png);;SVG files (*.svg)",
            ),
        ]

    def prepareAlgorithm(
        self, parameters: dict[str, Any], context: QgsProcessingContext, feedback: Any
    ) -> bool:
        """Copy the background layers, which only the main thread may do."""
        self._sheet: Sheet | None = None
        self._backgrounds: dict[str, Any] = {}  # by the id of the original
        for layer in (
            self.parameterAsLayerList(parameters, "LAYERS", context) if parameters.get("LAYERS") else ()
        ):
            copy = self._backgrounds[layer.id()] = layer.clone()
            from_path = (
                context.temporaryLayerStore().mapLayer(layer.id()) and layer.providerType() != "memory"
            )
            if from_path and not copy.loadDefaultStyle()[1] and isinstance(copy, QgsVectorLayer):
                plain_look(copy)
        return True

    def compute(self, run: Run) -> None:
        suffix = Path(self.parameterAsFileOutput(run.parameters, "OUTPUT", run.context)).suffix.lower()
        if suffix not in FORMATS:
            raise InputError(f"{run.title('OUTPUT')} needs a file name that ends in .pdf, .png or .svg.")
        if suffix == ".png" and run.number("WIDTH") * run.number("DPI") / 25.4 > _MOST_PIXELS:
            raise InputError(f"The PNG would be over {_MOST_PIXELS:,} pixels wide. Lower {run.title('DPI')}.")
        confidence = confidence_level(run.number("CONFIDENCE"))
        backgrounds = [layer for layer in self._backgrounds.values() if layer.isSpatial()]
        strain = _strain(run)
        options = _options(run, strain, bool(backgrounds))
        vectors = (
            stations_beside(run, "STATIONS", confidence, strain.sites.crs) if run.given("STATIONS") else None
        )
        sheet = compose(strain, vectors, backgrounds, options, run.feedback.part(0.3, 0.8))
        run.write_file(
            "OUTPUT", lambda path: export(sheet, path, run.number("DPI"), run.context.transformContext())
        )
        if run.switch("KEEP_LAYOUT"):
            for layer in sheet.layers:
                if layer not in backgrounds:
                    layer.moveToThread(QCoreApplication.instance().thread())
            self._sheet = sheet

    def postProcessAlgorithm(self, context: QgsProcessingContext, feedback: Any) -> dict[str, Any]:
        sheet, originals = self._sheet, {copy.id(): own for own, copy in self._backgrounds.items()}
        self._sheet, self._backgrounds = None, {}
        if sheet is not None and context.project() is not None:
            name = leave_in_project(sheet, context.project(), originals)
            if feedback is not None:
                feedback.pushInfo(f'The layout "{name}" is in the project, under Project → Layouts.')
        return {}


def _rare_parameters() -> list[p.Parameter]:
    def scale(name: str, title: str, text: str) -> p.Parameter:
        return p.number(name, title, f"{text} Empty: automatic.", minimum=0)

    return [
        p.string(
            "BREAKS", "Class breaks", 'Numbers such as "-50 -10 10 50", to compare maps. Empty: automatic.'
        ),
        p.choice("SIZING", "Glyph sizes", "Automatic: logarithmic where strain varies widely.", list(_LAWS)),
        scale("SCALE", "Length of axes (mm per unit)", "Of principal axes and shear lines, on the page."),
        scale(
            "EXAGGERATION", "Exaggeration k (per unit)", "Of ellipses and circles; for wedges, in degrees."
        ),
        scale("ARROW_SCALE", "Length of arrows (mm per mm/yr)", "On the page."),
        p.number("CONFIDENCE", "Confidence", "Of the arrows' ellipses, as 0.95 or as 95.", 0.95),
        p.switch("MUTE", "Mute strain that is not significant", "Where p_value is above 0.05.", True),
        p.switch("THIN", "Leave out glyphs and arrows that would collide", "Off: draw them all.", True),
        p.choice(
            "OUTLINE",
            "World outline",
            "The land and coast that QGIS ships, where the scale suits.",
            _OUTLINES,
        ),
        p.number(
            "WIDTH",
            "Page width (mm)",
            "The height follows the map. Text keeps its size.",
            180,
            minimum=80,
            maximum=600,
        ),
        p.number(
            "DPI",
            "Resolution (dpi)",
            "Of a PNG, and of images in the background.",
            300,
            minimum=50,
            maximum=1200,
        ),
        p.switch(
            "KEEP_LAYOUT",
            "Leave the layout in the project",
            "With its layers, in a group of their own.",
            True,
        ),
        p.units_parameter(),
        p.crs_parameter(),
    ]


def _field(run: Run) -> str:
    name = run.text("FIELD").lower() or "dilat"
    return "" if name == "none" else name


def _strain(run: Run) -> StrainData:
    layer = run.algorithm.parameterAsLayer(run.parameters, "INPUT", run.context)
    glyphs = list(_GLYPHS.values())[run.choice("GLYPH")]
    needs = [name for glyph in glyphs for name in glyph.needs]
    required = [_field(run)] if _field(run) else needs or ["dilat"]
    optional = [*needs, *Glyph.SHEAR.needs, "chi2", "area_km2", "region"]
    optional += ["p_value", "s_rot"] if run.switch("MUTE") else []
    feedback = run.feedback.part(0, 0.2)
    if isinstance(layer, QgsRasterLayer):
        return read_strain_raster(layer, layer_name(run, layer.name()), required, optional, feedback)
    if required[0] in (*TEXT_FIELDS, "unit"):
        raise InputError(f'{run.title("FIELD")} must be a field of numbers, but "{required[0]}" holds text.')
    source = run.source("INPUT")
    optional += TEXT_FIELDS if run.given("STATIONS") else ()
    return read_strain(source, layer_name(run, source.sourceName()), required, optional, feedback)


def _options(run: Run, strain: StrainData, has_backgrounds: bool) -> MapOptions:
    title = run.text("TITLE")
    if len(title) > _LONGEST_TITLE:
        raise InputError(
            f"{run.title('TITLE')} has {len(title):,} characters; the most is {_LONGEST_TITLE:,}."
        )
    return MapOptions(
        title,
        _field_with_values(run, strain),
        _breaks(run),
        _glyphs_with_values(run, strain),
        list(_LAWS.values())[run.choice("SIZING")],
        positive(run, "SCALE"),
        positive(run, "EXAGGERATION"),
        positive(run, "ARROW_SCALE"),
        run.switch("THIN"),
        (not has_backgrounds, True, False)[run.choice("OUTLINE")],
        run.number("WIDTH"),
    )


def _field_with_values(run: Run, strain: StrainData) -> str:
    """Two surveys that each have their own scale determine the shear, but no dilatation."""
    name = _field(run)
    if name == "dilat" and np.isnan(strain.columns[name]).all() and np.isfinite(strain.column("shear")).any():
        run.feedback.warn(f"The dilatation of {strain.name} is undetermined, so the colours show the shear.")
        name = "shear"
    if name:
        unknown = np.isnan(strain.columns[name])
        if unknown.all():
            raise InputError(
                f'"{name}" is NULL all over {strain.name}. Choose another under {run.title("FIELD")}.'
            )
        if strain.raster is None:
            warn_of_rows(run.feedback, strain.name, strain.rows[unknown], f"no {name} to colour by")
    return name


def _glyphs_with_values(run: Run, strain: StrainData) -> tuple[Glyph, ...]:
    def drawable(glyph: Glyph) -> bool:
        return bool(np.isfinite(magnitudes(glyph, {name: strain.column(name) for name in glyph.needs})).any())

    wanted = list(_GLYPHS.values())[run.choice("GLYPH")]
    glyphs = tuple(filter(drawable, wanted))
    if glyphs != wanted:
        lacking = [name for glyph in wanted if glyph not in glyphs for name in glyph.needs]
        glyphs = glyphs or tuple(filter(drawable, [Glyph.SHEAR]))
        drawn = GLYPH_NAMES[glyphs[0]].lower() if glyphs else "no glyphs"
        run.feedback.warn(f"{strain.name} has no values for {listing(lacking)}, so the map has {drawn}.")
    return glyphs


def _breaks(run: Run) -> tuple[float, ...]:
    words = re.split(r",?\s+|\s*;\s*", run.text("BREAKS").replace("−", "-")) if run.given("BREAKS") else []
    words = words[0].split(",") if len(words) == 1 else words
    try:
        breaks = np.array(words, dtype=float)
    except ValueError:
        breaks = np.full(1, np.nan)
    if not np.isfinite(breaks).all() or (np.diff(breaks) <= 0).any() or len(breaks) > _MOST_BREAKS:
        raise InputError(
            f'{run.title("BREAKS")} cannot be "{run.text("BREAKS")}". Give up to {_MOST_BREAKS} rising '
            'numbers, such as "-50 -10 10 50".'
        )
    return tuple(breaks.tolist())
