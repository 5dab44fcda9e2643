"""Strain in triangles."""
