# Snakemake reads this by itself.
scheduler: greedy # the default starts a solver each time a job ends
show-failed-logs: true
quiet: [reason, host]
# A study has a lock of its own, which a killed run does not leave behind.
nolock: true
rerun-incomplete: true
