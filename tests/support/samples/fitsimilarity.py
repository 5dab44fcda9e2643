from ..bootstrap import ROOT


def parameters(folder):
    return {
        "INPUT": str(ROOT / "examples" / "ampatzidis-initial.csv"),
        "TARGET": str(ROOT / "examples" / "ampatzidis-final.csv"),
        "CRS": "EPSG:32634",
        "RESIDUALS": "TEMPORARY_OUTPUT",
        "REPORT": str(folder / "report.html"),
    }
