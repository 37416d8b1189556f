from epiphase.draw.plots import mark
from epiphase.draw.style import BLUE


def approach(figure, study):
    data, axes = study.data("approach"), figure.subplots()
    axes.plot(*zip(*data["orbit"]), color=BLUE)
    mark(axes, *data["portrait"]["equilibria"][0]["point"], "endemic")
