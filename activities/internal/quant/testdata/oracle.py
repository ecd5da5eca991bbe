"""Writes oracle.json: a small market with gaps, and its rank IC and quantile returns by pandas."""
import json
import numpy as np
import pandas as pd

rng = np.random.default_rng(1)
close = pd.DataFrame(100 * np.exp(rng.normal(0, 0.01, (30, 10)).cumsum(0))).round(3)
full = pd.DataFrame(rng.normal(size=close.shape)).round(4)
gappy_close = close.mask(rng.random(close.shape) < 0.15)
gappy_close.iloc[20:, 0] = np.nan  # delisted
tied = full.round(0).mask(rng.random(close.shape) < 0.15)


def ahead(close, h):
    return close.ffill().shift(-h) / close - 1


def quantiles(h):
    r = ahead(close, h)
    rows = pd.DataFrame({"r": r.sub(r.mean(axis=1), axis=0).stack(), "x": full.stack()}).dropna()
    return rows.r.groupby(rows.x.groupby(level=0).transform(lambda x: pd.qcut(x, 5, labels=False))).mean().tolist()


def table(frame):
    return json.loads(frame.T.to_json(orient="values"))


horizons = [1, 4]
with open("oracle.json", "w") as out:
    json.dump({
        "Horizons": horizons, "Close": table(close), "Full": table(full), "GappyClose": table(gappy_close), "Tied": table(tied),
        "IC": [tied.corrwith(ahead(gappy_close, h), axis=1, method="spearman").mean() for h in horizons],
        "Quantiles": [quantiles(h) for h in horizons],
    }, out, separators=(",", ":"))
