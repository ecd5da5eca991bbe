"""Read bar files with pandas. Usage: ingest.py REPEATS FILE..."""

import statistics
import sys
import time

import pandas as pd

repeats, paths = int(sys.argv[1]), sys.argv[2:]


def parse_while_reading(path):
    return pd.read_csv(path, parse_dates=["time"])


def parse_afterwards(path):
    frame = pd.read_csv(path)
    frame["time"] = pd.to_datetime(frame["time"], utc=True)
    return frame


def measure(read):
    seconds = []
    for _ in range(repeats):
        start = time.perf_counter()
        frames = [read(path) for path in paths]
        seconds.append(time.perf_counter() - start)
    return statistics.median(seconds), frames


# Which way is faster depends on the version, so pandas gets the better of the two.
seconds, frames = min(map(measure, [parse_while_reading, parse_afterwards]), key=lambda m: m[0])
bars = pd.concat(frames)

print("version pandas", pd.__version__)
print("seconds", seconds)
print("times", *(bars["time"] - pd.Timestamp(0, tz="UTC")).dt.total_seconds())
print("prices", *bars[["open", "high", "low", "close"]].to_numpy().ravel().tolist())
print("volumes", *bars["volume"])
