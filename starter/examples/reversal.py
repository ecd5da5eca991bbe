"""Reversal: minus the return over the last few bars. Put your own signal here."""
import sys

import pandas as pd

bars_path, out_path, window = sys.argv[1:]
bars = pd.read_csv(bars_path, dtype={"asset": str}, keep_default_na=False)
close = bars.pivot(index="time", columns="asset", values="close")
signal = 1 - close / close.shift(int(window))  # A row may use its own bar and earlier ones.
signal.to_csv(out_path)
