"""A small learned scheduler: in each of a few rounds, every link revises its chance of being on. Any size will do."""

from pathlib import Path

import torch
from torch import nn

import d2dbench

WEIGHTS = Path(__file__).with_name("weights.pt")
ROUNDS, WIDTH = 6, 16


def scaled_gains(gain, power, noise, gap):
    """Each link's SNR over the gap (..., K), and the INR from transmitter j at receiver k (..., K, K)."""
    received = torch.tensor(gain * (power / noise), dtype=torch.float32)
    own = received.diagonal(dim1=-2, dim2=-1)
    return own / gap, received - torch.diag_embed(own)


class Model(nn.Module):
    def __init__(self):
        super().__init__()
        self.rounds = nn.ModuleList(
            nn.Sequential(nn.Linear(5, WIDTH), nn.ReLU(), nn.Linear(WIDTH, WIDTH), nn.ReLU(), nn.Linear(WIDTH, 1))
            for _ in range(ROUNDS)
        )

    def forward(self, snr, inr):
        """(..., K) the logit of each link's being on."""
        chance = torch.full_like(snr, 0.5)
        for layers in self.rounds:
            caused = chance[..., :, None] * inr
            suffered = 1 + caused.sum(-2)
            # What each other link k would lose if j went from off to on.
            without = (suffered[..., None, :] - caused).clamp(min=1)
            loss = torch.log1p(snr[..., None, :] / without) - torch.log1p(snr[..., None, :] / (without + inr))
            loss = loss * chance[..., None, :]
            features = chance, torch.log1p(snr) / 10, torch.log1p(snr / suffered), loss.sum(-1), loss.amax(-1)
            logit = layers(torch.stack(features, -1)).squeeze(-1)
            chance = torch.sigmoid(logit)
        return logit


class Scheduler(d2dbench.Solver):
    name = "learned"
    problems = ("sum-rate",)

    def __init__(self, weights=WEIGHTS):
        self.model = Model()
        self.model.load_state_dict(torch.load(weights))

    @torch.no_grad()
    def warm_up(self, problem):
        self.model(torch.ones(2), torch.ones(2, 2))  # PyTorch's first call is slow, and this one is off the clock

    @torch.no_grad()
    def solve(self, problem, time_limit, seed):
        net = problem.network
        logit = self.model(*scaled_gains(net.pair_to_pair[:, :, 0], net.power_levels[-1], net.noise, net.sinr_gap))
        return {"pair_power": logit > 0}  # True means full power
