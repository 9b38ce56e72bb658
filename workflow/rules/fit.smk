# A job draws some replicates, fits its methods to them, and stores their estimates and scores. Its
# name ends in a digest of all that these depend on, so an edit asks for another file. update()
# keeps a file that was stored just before the run was killed.
rule fit:
    input:
        ancient(".snakemake/gmrfselect/{study}/jobs/{job}.json"),
    output:
        update("results/{study}/cache/fits/{job}.npz"),
    log:
        "results/{study}/logs/fit/{job}.log",
    wildcard_constraints:
        study=launch.study_pattern,
        job="[^/]+",
    priority: lambda wildcards: launch.job(wildcards).priority
    threads: 1
    resources:
        mem_mb=lambda wildcards, attempt: launch.job(wildcards).memory_mb(attempt),
        runtime=lambda wildcards, attempt: launch.job(wildcards).minutes(attempt),
    params:
        # Taking `input` tells Snakemake that a new label is no reason to run the job again.
        label=lambda wildcards, input: launch.job(wildcards).label,
    message:
        "{params.label}"
    shell:
        # 132 to 139 are the statuses of a crash, but 137 that of a job killed for its memory.
        # The two settings keep glibc from returning NumPy's memory after each batch.
        "exec > {log:q} 2>&1; export MALLOC_TRIM_THRESHOLD_=200000000 MALLOC_MMAP_THRESHOLD_=30000000; "
        "fit() {{ {sys.executable:q} -P -m gmrfselect.study.workflow.worker {input:q} {output:q} $1; }}; "
        "fit '' || case $? in 13[2-689]) fit --isolate;; *) false;; esac"
