# The key is a digest of the settings and the code, so no stored chunk is ever stale.
rule fit:
    output:
        str(plan.store.cache / "{key}" / "{start}-{stop}.npz"),
    log:
        str(plan.store.results / "logs" / "{key}-{start}-{stop}.log"),
    wildcard_constraints:
        key="[0-9a-f]+",
        start=r"\d+",
        stop=r"\d+",
    priority: lambda wildcards: plan.priority(wildcards.key)
    threads: 1
    resources:
        mem_mb=lambda wildcards, attempt: attempt * plan.memory_mb(wildcards.key),
        runtime=lambda wildcards, attempt: attempt**2
        * plan.minutes(wildcards.key, int(wildcards.stop) - int(wildcards.start)),
    params:
        # Taking `output` exempts it from Snakemake's change tracking: renaming recomputes nothing.
        label=lambda wildcards, output: plan.label(wildcards.key),
    message:
        "{params.label}: replicates {wildcards.start} to {wildcards.stop}"
    shell:
        "{PYTHON:q} -m gmrfselect.study.worker {output:q} > {log:q} 2>&1"
