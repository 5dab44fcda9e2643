"""The printed map. `compose` plans a sheet, and `layout` makes QGIS's print layout of it.

Lengths on the page are in millimetres, and y grows downward there.
"""
