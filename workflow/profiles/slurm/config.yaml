# snakemake --profile workflow/profiles/slurm     or     gmrfselect run FILE --profile slurm
executor: slurm
jobs: 200 # queued or running at once
retries: 2
latency-wait: 60 # seconds for a shared file system to show a new file
rerun-incomplete: true
max-jobs-per-timespan: 10/1s
local-cores: 2
# sacct needs accounting, and never reports the end of a job that was cancelled by hand.
slurm-status-command: squeue
slurm-init-seconds-before-status-checks: 10

# Uncomment and fill in, if your cluster has no defaults.
# default-resources:
#   slurm_account: my-account
#   slurm_partition: my-partition

# `fit` is the only rule that is submitted. It asks for memory and minutes by the size of its
# field and chunk (docs/running.md), and for more on each retry, up to 24 hours. To override:
# set-resources:
#   fit: {mem_mb: 8000, runtime: 240}
