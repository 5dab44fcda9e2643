"""Approximate coordinates for the points that have none."""

from .starts import approximate_coordinates

__all__ = ["approximate_coordinates"]
