"""A module per algorithm, whose `parameters(folder)` gives a small run of it that goes through pyproj."""
