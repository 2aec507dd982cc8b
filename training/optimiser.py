"""Muon for the hidden kernels and Adam for the rest, with a running average of the weights.

Muon (Jordan et al. 2024) makes each kernel's momentum nearly orthogonal before it takes the step.
"""

from typing import Any

import torch

from training.network import Weights

_MUON_RATE, _ADAM_RATE = 0.006, 0.0015
_MOMENTUM, _WEIGHT_DECAY = 0.92, 0.02
_AVERAGED_STEPS = 150
_OUTER_LAYERS = ("first", "last", "summary")


class Optimiser:
    def __init__(self, weights: Weights) -> None:
        self.average = {name: values.clone() for name, values in weights.items()}
        self.weights = {name: values.requires_grad_() for name, values in weights.items()}
        self._momenta = {
            name: torch.zeros_like(values)
            for name, values in weights.items()
            if values.ndim == 3 and name not in _OUTER_LAYERS
        }
        others = [values for name, values in weights.items() if name not in self._momenta]
        self._adam = torch.optim.Adam(others, betas=(0.9, 0.98), fused=True)

    @torch.no_grad()
    def step(self, rate: float) -> None:
        """Follow the gradients, at a share ``rate`` of the full learning rate, and clear them."""
        if torch.nn.utils.clip_grad_norm_(self.weights.values(), 2.0).isfinite():
            self._adam.param_groups[0]["lr"] = rate * _ADAM_RATE
            self._adam.step()
            for name, momentum in self._momenta.items():
                kernel, gradient = self.weights[name], self.weights[name].grad
                assert gradient is not None
                ahead = momentum.lerp_(gradient, 1 - _MOMENTUM).lerp(gradient, 1 - _MOMENTUM)
                direction = _orthogonalised(ahead.flatten(1)).reshape(kernel.shape)
                kernel -= rate * _MUON_RATE * (direction + _WEIGHT_DECAY * kernel)
        for name, values in self.weights.items():
            self.average[name].lerp_(values, 1 / _AVERAGED_STEPS)
            values.grad = None

    def state(self) -> list[Any]:
        return [self.weights, self.average, self._momenta, self._adam.state_dict()]

    @torch.no_grad()
    def load(self, state: list[Any]) -> None:
        weights, self.average, self._momenta, of_adam = state
        self._adam.load_state_dict(of_adam)
        for name, values in weights.items():
            self.weights[name].copy_(values)


def _orthogonalised(matrix: torch.Tensor) -> torch.Tensor:
    """A matrix with the same singular vectors and singular values near 1, by Newton-Schulz."""
    if len(matrix) > matrix.shape[1]:
        return _orthogonalised(matrix.T).T
    x = matrix / (matrix.norm() + 1e-12)
    for _ in range(4):
        gram = x @ x.T
        x = torch.addmm(x, torch.addmm(gram, gram, gram, beta=-4.775, alpha=2.0315), x, beta=3.4445)
    return x
