from . import strainrate


def parameters(folder):
    return {
        **strainrate.parameters(folder),
        "EPOCH": "2020",
        "SUBSET": "ve > 18",
        "REPORT": str(folder / "report.html"),
        "OUTPUT_TRANSFORMATION": str(folder / "frame.json"),
    }
