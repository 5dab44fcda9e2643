"""The user's QGIS expressions, evaluated on stations."""

from __future__ import annotations

from itertools import chain

import numpy as np
from qgis.core import QgsExpression, QgsExpressionContext

from ...engine.arrays import Array
from ...engine.drawing import draw_points
from ...engine.errors import InputError
from ...engine.table_stations import StationTable
from ..fields import Field
from .stations import carried_fields
from .writing import LayerData


def matching(text: str, source: StationTable, context: QgsExpressionContext) -> Array:
    """Which stations the expression holds for."""
    stations, name_column = source.stations, source.fields.get("station", "station")
    carried = carried_fields(source.table, stations.rows, {name_column.lower()})
    carried.append((Field(name_column, name_column, kind=str), name_column, stations.names))
    shapes = draw_points(stations.crs, stations.coordinates)
    data = LayerData(
        [field for field, _, _ in carried], {name: values for _, name, values in carried}, shapes
    )
    expression = QgsExpression(text)
    if expression.hasParserError():
        raise InputError(f"The expression {text} is not valid: {expression.parserErrorString().strip()}")
    context.setFields(data.qgs_fields())
    expression.prepare(context)
    chosen = []
    for feature in chain.from_iterable(data.batches()):
        context.setFeature(feature)
        chosen.append(bool(expression.evaluate(context)))
        if expression.hasEvalError():
            raise InputError(
                f"The expression {text} fails: {expression.evalErrorString()}. {source.table.field_list()}"
            )
    return np.array(chosen, dtype=bool)
