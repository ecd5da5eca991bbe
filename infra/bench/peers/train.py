"""Train one variant in PyTorch, then score with topogrid's weights.

Reads descriptors.csv and weights.csv. Only the training loop is timed. The
contexts are built before it, and batches are cut from tensors in memory,
which is faster than a DataLoader.
"""

import argparse
import statistics
import time

import numpy as np
import torch
from torch import nn

parser = argparse.ArgumentParser()
parser.add_argument("variant", choices=["I", "II", "III"])
for name in "assets", "latent", "hidden", "batch", "epochs", "repeats":
    parser.add_argument("--" + name, type=int, required=True)
for name in "beta", "rate":
    parser.add_argument("--" + name, type=float, required=True)
args = parser.parse_args()
torch.set_num_threads(1)


def load():
    """Return each row's Φ and its context, as far as that is fixed."""
    n = args.assets
    x = torch.from_numpy(np.loadtxt("descriptors.csv", delimiter=",")).view(-1, n, 8)
    sd = x.std(0, unbiased=False)
    x = ((x - x.mean(0)) / sd).masked_fill(sd == 0, 0)
    gamma, phi = x[..., :4], x[..., 4:]
    peers = phi[:, torch.tensor([[j for j in range(n) if j != i] for i in range(n)])]
    if args.variant == "II":
        context = [gamma, peers.mean(2), peers.std(2, unbiased=False)]
    else:
        context = [gamma, peers.flatten(2)]
    return phi.flatten(0, 1).float(), torch.cat(context, 2).flatten(0, 1).float()


class VAE(nn.Module):
    def __init__(self, width):
        super().__init__()
        self.attention = None
        if args.variant == "III":
            self.attention, width = nn.Parameter(torch.zeros(4)), 8
        z, hidden = args.latent, args.hidden
        self.encoder = nn.Sequential(nn.Linear(4, hidden), nn.ReLU(), nn.Linear(hidden, 2 * z))
        self.decoder = nn.Sequential(nn.Linear(z + width, hidden), nn.ReLU(), nn.Linear(hidden, 4))

    def forward(self, phi, context):
        """Return each row's squared residual and KL divergence."""
        if self.attention is not None:
            peers = context[:, 4:].reshape(len(phi), -1, 4)
            alpha = (peers @ self.attention).softmax(1)
            context = torch.cat([context[:, :4], (alpha.unsqueeze(2) * peers).sum(1)], 1)
        mu, log_var = self.encoder(phi).chunk(2, 1)
        z = mu + (0.5 * log_var).exp() * torch.randn_like(mu) if self.training else mu
        fitted = self.decoder(torch.cat([z, context], 1))
        return (phi - fitted).square().sum(1), 0.5 * (mu.square() + log_var.exp() - 1 - log_var).sum(1)

    def adopt(self, flat):
        """Take weights in the order of vae.Model.Weights."""
        for layer in *self.encoder[::2], *self.decoder[::2]:
            size = layer.out_features * (layer.in_features + 1)
            units, flat = flat[:size].view(layer.out_features, -1), flat[size:]
            layer.weight.copy_(units[:, :-1])
            layer.bias.copy_(units[:, -1])
        if self.attention is not None:
            self.attention.copy_(flat)


def train(model, phi, context):
    """Return the last epoch's mean loss."""
    optimiser = torch.optim.Adam(model.parameters(), lr=args.rate)
    for _ in range(args.epochs):
        total, order = 0.0, torch.randperm(len(phi))
        for x, c in zip(phi[order].split(args.batch), context[order].split(args.batch)):
            squares, kl = model(x, c)
            loss = (0.5 * squares + args.beta * kl).mean()
            optimiser.zero_grad(set_to_none=True)
            loss.backward()
            optimiser.step()
            total += loss.item() * len(x)
    return total / len(phi)


phi, context = load()
seconds, losses = [], []
for seed in range(args.repeats):
    torch.manual_seed(seed)
    model = VAE(context.shape[1])
    start = time.perf_counter()
    losses.append(train(model, phi, context))
    seconds.append(time.perf_counter() - start)

with torch.no_grad():
    model.adopt(torch.from_numpy(np.loadtxt("weights.csv", delimiter=",", dtype=np.float32)))
    squares, kl = model.eval()(phi, context)

print("version PyTorch", torch.__version__)
print("seconds", *seconds)
print("loss", statistics.median(losses))
print("surprise", *squares.sqrt().tolist())
print("irregularity", *(args.beta * kl).tolist())
