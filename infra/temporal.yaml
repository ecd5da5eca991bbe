# Dynamic settings of the Temporal server in compose.yaml.

# With one matching host, more partitions only add forwarding.
matching.numTaskqueueReadPartitions:
  - value: 1
matching.numTaskqueueWritePartitions:
  - value: 1

# The check calls an outside host.
frontend.enableServerVersionCheck:
  - value: false
