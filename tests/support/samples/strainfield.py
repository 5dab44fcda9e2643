from ..networks import utm_stations
from ..running import write_csv


def parameters(folder):
    return {"INPUT": write_csv(folder / "stations.csv", **utm_stations()), "CRS": "EPSG:32634"}
