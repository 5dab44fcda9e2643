from ..bootstrap import EXAMPLES


def parameters(folder):
    return {
        "POINTS": EXAMPLES / "dam-points.csv",
        "OBSERVATIONS": EXAMPLES / "dam-observations-1.csv",
        "RESIDUALS": "TEMPORARY_OUTPUT",
        "OUTPUT_COVARIANCE": "TEMPORARY_OUTPUT",
    }
