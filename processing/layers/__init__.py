"""Layers to arrays and back: the only code that touches features."""
