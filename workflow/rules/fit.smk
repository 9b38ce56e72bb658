# The job stores its chunk under a digest of all that it depends on. Its output here is only a
# stamp, named so that Slurm shows the scenario and the method.
rule fit:
    output:
        RUN.fit_stamp("{scenario}/{method}/{replicates}"),
    log:
        str(LOGS / "fit" / "{scenario}" / "{method}" / "{replicates}.log"),
    wildcard_constraints:
        scenario="[^/]+",
        method="[^/]+",
        replicates=r"\d+-\d+",
    priority: lambda wildcards: RUN.job(**wildcards).priority
    threads: 1
    resources:
        mem_mb=lambda wildcards, attempt: RUN.job(**wildcards).memory_mb(attempt),
        runtime=lambda wildcards, attempt: RUN.job(**wildcards).minutes(attempt),
    params:
        job=lambda wildcards: RUN.job(**wildcards).name,
        label=lambda wildcards: RUN.job(**wildcards).label,
    message:
        "{params.label}"
    shell:
        # 132 to 139 are the statuses of a crash, but 137 that of a job killed for its memory.
        "exec > {log:q} 2>&1; {PYTHON:q} -P -m gmrfselect.study.workflow.worker {params.job:q} || "
        "case $? in 13[2-689]) "
        "{PYTHON:q} -P -m gmrfselect.study.workflow.worker {params.job:q} --isolate;; *) false;; esac"
