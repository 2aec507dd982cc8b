"""Train the two networks on simulated signals: ``python -m training.train``.

Each step draws its batches from its own seed, so a run that resumes gives the same weights as one
that was never stopped.
"""

import argparse
import time
from collections import Counter
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import torch

from training.network import TorchUNet, Weights, initial_weights
from training.objectives import Losses, gain_losses, noise_losses
from training.optimiser import Optimiser
from vpcli.methods.denoising.learned.unet import WEIGHTS_FILE, UNet, trained

STEPS = {"noise": 36_000, "gains": 17_000}
_BATCHES_PER_STEP = 2  # each has its own length
_STEPS_PER_CHECKPOINT = 250
_WARM_UP_STEPS = 100
# For this share of its steps, the second network does without the first, so both can train at once.
_SHARE_WITHOUT_THE_FIRST = 0.6


def train(network: str, steps: int, folder: Path, seed: int = 0, until: int | None = None) -> None:
    """Train a network, from its checkpoint in ``folder`` if there is one, up to a step."""
    optimiser, checkpoint = Optimiser(initial_weights(network)), folder / f"{network}.pt"
    done, seconds = 0, 0.0
    if checkpoint.exists():
        done, seconds, state = torch.load(checkpoint, weights_only=True)
        optimiser.load(state)
    model, started = TorchUNet(optimiser.weights), time.process_time() - seconds
    totals, last = Counter[str](), until or steps
    for step in range(done + 1, last + 1):
        rng = np.random.default_rng([seed, step, *network.encode()])
        objective = _objective(network, step / steps, folder)
        for _ in range(_BATCHES_PER_STEP):
            losses = objective(model, rng)
            torch.stack(list(losses.values())).sum().backward()
            totals.update({"batches": 1} | {name: loss.item() for name, loss in losses.items()})
        optimiser.step(rate=min(step / _WARM_UP_STEPS, 1.01 - step / steps))
        if step % _STEPS_PER_CHECKPOINT == 0 or step == last:
            seconds, count = time.process_time() - started, totals.pop("batches")
            torch.save((step, seconds, optimiser.state()), checkpoint.with_suffix(".new"))
            checkpoint.with_suffix(".new").replace(checkpoint)
            export({network: optimiser.average}, folder / f"{network}.npz")
            means = ", ".join(f"{name} {total / count:.4f}" for name, total in totals.items())
            print(f"{network}: step {step} of {steps}, {seconds:.0f} s; {means}", flush=True)
            totals.clear()


def _objective(
    network: str, progress: float, folder: Path
) -> Callable[[UNet, np.random.Generator], Losses]:
    if network == "noise":
        return noise_losses
    needs_first = progress > _SHARE_WITHOUT_THE_FIRST
    return partial(
        gain_losses, first=trained("noise", folder / "noise.npz") if needs_first else None
    )


def export(networks: dict[str, Weights], path: Path) -> None:
    """Write weights as the package reads them: plain arrays in half precision."""
    arrays = {
        f"{network}/{name}": np.asarray(values, np.float16)
        for network, weights in networks.items()
        for name, values in weights.items()
    }
    np.savez_compressed(path, **arrays)  # type: ignore[arg-type]


def main() -> None:
    parser = argparse.ArgumentParser(description="Train the networks that denoise signals.")
    parser.add_argument("--only", choices=STEPS, help="train one network, and write no weights")
    parser.add_argument("--checkpoints", type=Path, default=Path("checkpoints"), help="a folder")
    parser.add_argument("--output", type=Path, default=WEIGHTS_FILE, help="the file of weights")
    parser.add_argument("--share", type=float, default=1, help="of the full number of steps")
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()

    torch.set_num_threads(1)  # more would change the last digits, and gain little at this size
    torch.set_flush_denormal(True)
    options.checkpoints.mkdir(parents=True, exist_ok=True)
    for network in [options.only] if options.only else STEPS:
        steps = max(1, round(options.share * STEPS[network]))
        train(network, steps, options.checkpoints, options.seed)
    if not options.only:
        found = {name: trained(name, options.checkpoints / f"{name}.npz") for name in STEPS}
        export({name: dict(each.weights) for name, each in found.items()}, options.output)
        print(f"Wrote {options.output}")


if __name__ == "__main__":
    main()
