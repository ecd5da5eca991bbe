"""A signal's mean rank IC with the next day's return, from its files. Usage: universe.py FOLDER"""

import resource
import sys
import time
from pathlib import Path

import pandas as pd

folder = Path(sys.argv[1])
start = time.perf_counter()

close = pd.DataFrame({
    path.stem: pd.read_csv(path, usecols=["date", "close"], index_col="date")["close"]
    for path in sorted(folder.glob("bars/*.csv"))
}).sort_index()
signal = pd.read_csv(folder / "slow.csv", dtype={"time": "category", "asset": "category"})
signal = signal.pivot(index="time", columns="asset", values="value").reindex(index=close.index, columns=close.columns)

# As in topogrid, a return ends at the last close that there is, and never crosses a new year.
ahead = close.ffill().groupby(close.index.str[:4]).shift(-1) / close - 1
ic = signal.rank(axis=1).corrwith(ahead.rank(axis=1), axis=1).mean()

print("version pandas", pd.__version__)
print("seconds", time.perf_counter() - start)
print("bytes", resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024))
print("ic", repr(float(ic)))
