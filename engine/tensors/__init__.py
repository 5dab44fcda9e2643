"""Strain between two surveys: in triangles, and as 3D tensors that can be transformed and combined."""
