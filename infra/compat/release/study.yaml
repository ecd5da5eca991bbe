# A topogrid study. Every setting shows its default, so any may be left out.
# Run it with `starter run study.yaml`; `--set key=value` overrides a setting.
version: 1
name: ""                  # shown in `starter runs` and in the report

# Files and folders of intraday bars, from this file's folder: [bars, extra/GOOG.csv]
data: []

# The grid.
assets: []                # empty: the screen's, or all alphabetically; the order shapes the graphs
shuffle_assets: 0         # not 0: cover the assets in the random order with this seed
quarters: []              # such as [2025Q2, 2025Q3]; empty: all that every asset covers to 80%
timeframes: [5m, 15m, 30m, 60m]
variants: [I, II, III]    # and the baselines zscore and factor
seed: 1                   # of the networks and the placebo

# Choose the assets by Amihud illiquidity, if `assets` is empty.
screen:
  data: []                # daily bars of the candidates
  top: 10
  from: ""                # YYYY-MM-DD; empty: as the data
  to: ""

calendar:
  name: XNYS              # XNAS, 24x7, or custom with zone, open and close
  zone: ""                # such as Europe/London
  open: ""                # such as "08:00"
  close: ""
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
  window_days: 5          # W, the score's history
  horizon_days: 2         # H, the return curve

models:
  include_baselines: false  # true admits zscore and factor to Tables 7 and 8

evidence:
  enabled: false          # as --evidence: placebo, baselines and out-of-sample test
  replicates: 99          # placebo markets
  cost_bps: 1             # of each trade, in basis points

# Run the study again for each combination, and write sweep.csv.
sweep:
  # topology.dimension: [2, 3, 4]
  # shuffle_assets: [0, 1, 2]
