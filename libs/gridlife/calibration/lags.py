"""Run first-order lags over a record whose steps need not be even."""

import math

import numpy as np

from gridlife.core.arrays import Floats, Integers
from gridlife.core.compiled import ordered, read_only
from gridlife.core.quantities import SECONDS_PER_HOUR


def lagged(time_s: Floats, inputs: Floats, time_constants_s: Floats, rows: Integers | None = None) -> Floats:
    """Return each column of `inputs` through each lag at these rising rows, by row, input and lag.

    An input holds over the step that ends at its row, as in the lifetime's kernel. In a long gap it is zero.
    """
    rows = np.arange(len(time_s)) if rows is None else rows
    step_s = float(np.median(np.diff(time_s[:10_000]))) if len(time_s) > 1 else SECONDS_PER_HOUR
    responses = np.empty((len(rows), inputs.shape[1], len(time_constants_s)))
    time_s = read_only(np.ascontiguousarray(time_s))
    inputs = read_only(np.ascontiguousarray(inputs))
    taus_s = read_only(np.ascontiguousarray(time_constants_s))
    rows = read_only(np.ascontiguousarray(rows))
    states = np.zeros(responses.shape[1:])
    # With a whole approach, the first row finds the lags settled.
    approach = np.ones(len(taus_s))
    _fill(time_s, inputs, taus_s, rows, step_s, states, approach, responses)
    return responses


@ordered
def _fill(
    time_s: Floats,
    inputs: Floats,
    taus_s: Floats,
    rows: Integers,
    usual_s: float,
    states: Floats,
    approach: Floats,
    out: Floats,
) -> None:
    filled = 0
    last_step_s = -1.0
    longest_s = max(SECONDS_PER_HOUR, 2 * usual_s)
    for i in range(rows[-1] + 1 if len(rows) else 0):
        step_s = time_s[i] - time_s[i - 1] if i else last_step_s
        if step_s > longest_s:
            for k in range(inputs.shape[1]):
                for j in range(len(taus_s)):
                    states[k, j] *= math.exp((usual_s - step_s) / taus_s[j])
            step_s = usual_s
        if step_s != last_step_s:
            last_step_s = step_s
            for j in range(len(taus_s)):
                approach[j] = -math.expm1(-step_s / taus_s[j])
        for k in range(inputs.shape[1]):
            for j in range(len(taus_s)):
                # The tiny addend keeps a long rest from decaying into denormal numbers, which are slow.
                states[k, j] += approach[j] * (inputs[i, k] + 1e-30 - states[k, j])
        if rows[filled] == i:
            for k in range(inputs.shape[1]):
                for j in range(len(taus_s)):
                    out[filled, k, j] = states[k, j]
            filled += 1
