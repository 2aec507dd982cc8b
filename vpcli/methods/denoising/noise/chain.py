"""A hidden Markov chain for the noise's log variance from one cell to the next.

Rabiner (1989), doi:10.1109/5.18626, describes the forward and backward recursions.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from vpcli.methods.denoising.noise.floor import LOG_STEP
from vpcli.support.arrays import Array

# Each pace is the typical step of the log variance, and the chance of a jump to any other level.
STEPS_AND_JUMP_RATES = ((0.03, 1e-3), (0.11, 1e-2), (0.3, 5e-2), (0.9, 0.1))


@dataclass(frozen=True)
class Chain:
    log_evidence: float
    posterior: Array  # with the shape (cell, level); a steady level has one row for all cells


def steady(log_likelihood: Array) -> Chain:
    """Fit one noise level to all cells, from log-likelihoods of shape (cell, level)."""
    total = log_likelihood.sum(axis=0, dtype=float)
    log_evidence = np.logaddexp.reduce(total) - np.log(total.size)
    # A posterior that is narrower than the grid is widened, so that its mean falls between levels.
    curvature = -np.diff(np.pad(total, 1, "edge"), 2)[total.argmax()]
    return Chain(float(log_evidence), special.softmax(total / max(1, curvature / 2))[None])


def varying(log_likelihoods: Array) -> list[Chain]:
    """Fit a hidden Markov chain of noise levels, from log-likelihoods by (model, cell, level).

    Each model gets the step size and the jump rate that give it the greatest evidence.
    """
    models, cells, levels = log_likelihoods.shape
    likelihood = np.exp(log_likelihoods, dtype=np.float32).swapaxes(0, 1) + np.float32(1e-20)
    # The moves are symmetric, so the backward recursion is the forward one on the reversed cells.
    both_ways = np.concatenate([likelihood, likelihood[::-1]], axis=1)
    moves = np.array([_moves(levels, *pace) for pace in STEPS_AND_JUMP_RATES], np.float32)
    predicted = np.empty((cells + 1, len(STEPS_AND_JUMP_RATES), 2 * models, levels), np.float32)
    totals = np.empty((cells, len(STEPS_AND_JUMP_RATES), 2 * models, 1), np.float32)
    predicted[0], ones = 1 / levels, np.ones((levels, 1), np.float32)
    for before, after, observed, total in zip(
        predicted, predicted[1:], both_ways, totals, strict=False
    ):
        state = before * observed
        state /= np.matmul(state, ones, out=total)
        np.matmul(state, moves, out=after)

    log_evidence, chains = np.log(totals[..., :models, 0]).sum(axis=0, dtype=float), []
    for model, pace in enumerate(log_evidence.argmax(axis=0)):
        posterior = likelihood[:, model] * predicted[:-1, pace, model].astype(float)
        posterior *= predicted[-2::-1, pace, models + model]
        posterior /= posterior.sum(axis=1, keepdims=True)
        chains.append(Chain(float(log_evidence[pace, model]), posterior))
    return chains


def _moves(levels: int, step: float, jump: float) -> Array:
    """The symmetric transition matrix of the chain, from each level to each other."""
    distance = LOG_STEP * np.abs(np.subtract.outer(np.arange(levels), np.arange(levels)))
    moves = (1 - jump) * np.tanh(LOG_STEP / step / 2) * np.exp(-distance / step) + jump / levels
    return moves + np.diag(1 - moves.sum(axis=1))
