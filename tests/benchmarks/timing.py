"""Ratios of times, each with its spread over repeated runs."""

import time

import numpy as np

RUNS = 5


def best_times(*functions, seconds=0.8):
    """For each run and function the best time. They take turns, after one call to warm up."""
    for function in functions:
        function()
    return np.array([_one_run(functions, seconds) for _ in range(RUNS)])


def _one_run(functions, seconds):
    rounds, end = [], time.perf_counter() + seconds
    while not rounds or time.perf_counter() < end:
        marks = [time.perf_counter()]
        for function in functions:
            function()
            marks.append(time.perf_counter())
        rounds.append(np.diff(marks))
    return np.min(rounds, axis=0)


def spread(ratios):
    """The median, with the least and the greatest."""
    digits = 1 if np.median(ratios) >= 3 else 2
    middle, low, high = (f"{value:.{digits}f}" for value in np.quantile(ratios, [0.5, 0, 1]))
    return f"{middle}x ({low} to {high})"


def ratio(ours, peer):
    mine, theirs = best_times(ours, peer).T
    return spread(mine / theirs)
