"""Styles, legends and the print layout."""
