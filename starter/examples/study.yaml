# A study of one signal. `starter init -` prints every other setting.
data: []   # files and folders of bars, from this file's folder: [bars]

signals:
  reversal:
    # {bars.csv} has time, asset, open, high, low, close, volume and imputed;
    # {bars} is the same as Parquet. The command writes its values to {out}.
    command: [PROGRAM, SCRIPT, "{bars.csv}", "{out}", "{window}"]
    code: [SCRIPT]   # an edit here runs the signal again
    params: {window: 6}

# To try several values, and have the verdict pay for that:
# sweep:
#   signals.reversal.params.window: [3, 12]
