# A topogrid study. Every setting shows its default, so any may be left out.
# Run it with `starter run study.yaml`; `--set key=value` overrides a setting.
version: 1
name: ""                  # shown in `starter runs` and in the report

# Files and folders of bars, from this file's folder: [bars, extra/GOOG.csv]
data: []

# The grid.
assets: []                # empty: the screen's, or all alphabetically; the order shapes the graphs
shuffle_assets: 0         # not 0: cover the assets in the random order with this seed
universe: fixed           # changing: each period takes the assets that it has; or {file: members.csv}
period: ""                # month, quarter, half, year or all; empty: quarter, longer for daily bars
from: ""                  # YYYY-MM-DD; empty: as the data
to: ""
quarters: []              # such as [2025Q2, 2025Q3] or [2020..2024]; empty: all covered to 80%
timeframes: [5m, 15m, 30m, 60m]  # left out: 1d for daily bars
variants: [I, II, III]    # also IV, and the baselines zscore and factor
fits: true                # false: only the pooled test, with no cells
seed: 1                   # of the networks and the placebo

# Choose the assets by Amihud illiquidity, if `assets` is empty.
screen:
  data: []                # daily bars of the candidates
  top: 10
  from: ""                # YYYY-MM-DD; empty: as the data
  to: ""

calendar:
  name: XNYS              # a MIC such as XLON or XTKS, 24x5, 24x7, or custom with zone, open and close
  zone: ""                # such as Europe/London
  open: ""                # such as "08:00"
  close: ""
  breaks: []              # such as ["11:30-12:30"]
  weekdays: []            # empty: Monday to Friday
  holidays: []            # such as [2025-12-25]
  half_days: []           # such as ["2025-12-24 12:30"]

# How to read the files. `starter data check` shows what auto finds.
input:
  timezone: auto          # of stamps that carry none, such as America/New_York
  stamp: auto             # open or close: the end of the bar that its time marks
  date_order: auto        # mdy, dmy or ymd
  decimal: auto           # point or comma
  columns:                # by name, or by number from 1
    time: ""
    date: ""
    asset: ""
    open: ""
    high: ""
    low: ""
    close: ""
    volume: ""

impute:
  detect_splits: true
  splits: []              # such as [{asset: ACME, date: 2025-06-10, ratio: 4}]; ratio 1 denies one

topology:
  dimension: 3            # returns in a point of the Takens embedding
  delay: 1                # bars between them
  coverage: 0.68          # more gives larger balls
  cover: in_order         # or farthest, which no order of the assets changes

vae:
  beta: 0.5               # weight of the KL term; a list here or in the next two is a grid
  latent: 2
  hidden: 16
  epochs: 30
  min_steps: 1500         # epochs are added until there are this many steps
  batch: 256
  learning_rate: 0.003
  engine: fused           # or gorgonia, the same network and far slower

fofr:
  window_days: 5          # W, the score's history; left out: 20 for daily bars
  horizon_days: 2         # H, the return curve; left out: 10 for daily bars

models:
  include_baselines: false  # true admits zscore and factor to Tables 7 and 8

evidence:
  enabled: false          # as --evidence: placebo, baselines and out-of-sample test
  replicates: 99          # placebo markets
  cost_bps: 1             # of each trade, in basis points

# Your own variants. Remove `variants` to run only these. See `starter init --signal python`.
signals:
  # sentiment: {file: sentiment.parquet}
  # reversal: {command: [python3, reversal.py, "{bars}", "{out}"], code: [reversal.py]}

# Your own commands over the results. What they write lands beside those.
steps:
  # plots: {command: [Rscript, plots.R, "{cells.csv}", "{out}"], code: [plots.R]}

# Run the study again for each combination, and write sweep.csv.
sweep:
  # topology.dimension: [2, 3, 4]
  # shuffle_assets: [0, 1, 2]
