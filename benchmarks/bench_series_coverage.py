"""How often the 95% intervals of fitted velocities hold the truth, on simulated series."""

import numpy as np

import measure  # noqa: F401  (makes geodeform importable)
from geodeform.engine.series import FitOptions, Method, fit_velocities
from support.series import Notes, daily, make_series, noise, with_gaps

NOISE = {"white": (2, 0), "flicker": (0, 1), "both": (1.5, 0.7)}  # mm
STATIONS = 240  # in all runs together, each with three components


def every_epoch(random, stations, count):
    return None


def campaigns(random, stations, count):
    """Four days each year, on other dates at each station."""
    day = np.arange(count)
    starts = random.integers(90, size=(stations, count // 365 + 1))[:, day // 365]
    return (day % 365 >= starts) & (day % 365 < starts + 4)


CASES = (  # title, method, stations in a run, epochs, sampling
    ("1.2 years, daily", Method.FLICKER, 40, daily(1.2), every_epoch),
    ("10 years, daily", Method.FLICKER, 40, daily(10), every_epoch),
    ("4 years, gaps", Method.FLICKER, 40, daily(4), with_gaps),
    ("4 years, weekly", Method.FLICKER, 40, daily(4, every=7), every_epoch),
    ("6 campaigns", Method.FLICKER, 40, daily(5.5), campaigns),
    ("3 years, one station", Method.FLICKER, 1, daily(3), every_epoch),
    ("4 years, white method", Method.WHITE, 40, daily(4), every_epoch),
    ("4 years, MIDAS", Method.MIDAS, 40, daily(4), every_epoch),
)


def coverage(random, method, stations, epochs, sampling, sigmas):
    inside = []
    for _ in range(STATIONS // stations):
        values = noise(random, (stations, 3, len(epochs)), *sigmas)
        series = make_series(epochs, values, sampling(random, stations, len(epochs)))
        found = fit_velocities(series, FitOptions(method, full_covariance=False), Notes()).stations
        sigma = np.column_stack([found.covariance.sigma(name) for name in ("ve", "vn", "vu")])
        inside.append(np.abs(found.velocity) < 1.96 * sigma)
    return np.mean(inside)


def main():
    random = np.random.default_rng(1)
    for title, *case in CASES:
        shares = (f"{name} {coverage(random, *case, sigmas):.1%}" for name, sigmas in NOISE.items())
        print(f"coverage, {title}: {', '.join(shares)}", flush=True)


if __name__ == "__main__":
    main()
