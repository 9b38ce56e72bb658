# Snakemake reads this by itself.
scheduler: greedy # the default starts a solver each time a job ends
show-failed-logs: true
quiet: [reason, host]
