from . import epochstrain


def parameters(folder):
    return epochstrain.parameters(folder)
