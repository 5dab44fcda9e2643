from . import strainrate


def parameters(folder):
    return strainrate.parameters(folder)
