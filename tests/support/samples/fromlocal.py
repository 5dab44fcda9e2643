from ..bootstrap import ROOT


def parameters(folder):
    return {"INPUT": str(ROOT / "examples" / "biagi-stations.csv"), "LON": 9.1, "LAT": 45.8, "HEIGHT": 200}
