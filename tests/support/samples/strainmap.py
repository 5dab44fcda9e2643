from . import strainglyphs


def parameters(folder):
    strain = strainglyphs.parameters(folder)
    return {**strain, "STATIONS": folder / "stations.csv", "CRS": "EPSG:32634"}
