# The paper's whole procedure (Ozimek, section 3.1 and appendix A.1).
# Copy this file to a folder of its own, set EODHD_API_KEY, and run:
#
#   starter fetch paper.yaml --daily --list sp500.csv   # daily bars of the candidates
#   starter screen paper.yaml                           # the paper's Table 1
#   starter fetch paper.yaml                            # 5-minute bars of the chosen ten
#   starter run paper.yaml
#
# sp500.csv is your list of the index's members. Paths below start from this
# file's folder. Settings that are left out keep their defaults.
version: 1
name: paper

# The ten stocks with the lowest Amihud ratio become the assets, most liquid first.
screen:
  data: [daily]
  top: 10
  from: 2025-04-01
  to: 2026-03-31

# To skip the screen, delete it and name the paper's ten instead:
# assets: [NVDA, TSLA, AAPL, MSFT, AMZN, META, GOOGL, GOOG, PLTR, AVGO]

# 5-minute bars, on Nasdaq's regular session.
data: [bars]
calendar:
  name: XNAS

# 4 quarters × 4 timeframes × 3 variants × 10 assets = 480 cells.
quarters: [2025Q2, 2025Q3, 2025Q4, 2026Q1]
timeframes: [5m, 15m, 30m, 60m]
variants: [I, II, III]

# Takens embedding (section 3.2).
topology:
  dimension: 3
  delay: 1

# A week of scores predicts two days of returns (appendix A.3).
fofr:
  window_days: 5
  horizon_days: 2
