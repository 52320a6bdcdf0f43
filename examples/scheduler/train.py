"""Label the networks of labels.toml with their optimal schedules, and train the scheduler to imitate them."""

import argparse
from pathlib import Path

import torch
from learned import WEIGHTS, Model, scaled_gains

import d2dbench

BATCH = 25


def labelled(suite, folder):
    """The networks whose optimum was proven, as the model's inputs, and which links are on in it."""
    d2dbench.run(suite, jobs=2, out=folder, progress=True)
    data = d2dbench.export(folder, folder / "labels.npz")
    kept = data["proven"]
    constants = data["power_levels"][0, -1], data["noise"][0], data["sinr_gap"][0]
    snr, inr = scaled_gains(data["pair_to_pair"][kept, :, :, 0], *constants)
    return snr, inr, torch.tensor(data["pair_power"][kept] > 0, dtype=torch.float32)


def trained(snr, inr, is_on, epochs):
    torch.manual_seed(0)
    torch.set_num_threads(1)  # the tensors are too small to share
    model = Model()
    optimiser = torch.optim.Adam(model.parameters(), 0.01)
    decay = torch.optim.lr_scheduler.CosineAnnealingLR(optimiser, epochs)
    for _ in range(epochs):
        for batch in torch.randperm(len(snr)).split(BATCH):
            optimiser.zero_grad()
            torch.nn.functional.binary_cross_entropy_with_logits(model(snr[batch], inr[batch]), is_on[batch]).backward()
            torch.nn.utils.clip_grad_norm_(model.parameters(), 1)
            optimiser.step()
        decay.step()
    return model


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=Path("d2dbench-out", "labels"), help="where to keep the labels")
    parser.add_argument("--epochs", type=int, default=60)
    arguments = parser.parse_args()
    snr, inr, is_on = labelled(WEIGHTS.with_name("labels.toml"), arguments.out)
    model = trained(snr, inr, is_on, arguments.epochs)
    torch.save(model.state_dict(), WEIGHTS)
    agreement = ((model(snr, inr) > 0) == is_on).float().mean()
    print(f"On its {len(snr)} training networks it agrees with the optimum on {agreement:.1%} of the links")
