# These steps take seconds, less than a queue would. update() keeps the old file until its
# replacement is complete.
localrules:
    tables,
    illustrations,
    figure,
    report_page,


def skip_backups():
    """Our writes are atomic. Snakemake's backups of update() files are not: a full disk cuts them."""
    workflow.persistence.backup_output = lambda path: None
    workflow.persistence.restore_output = lambda path: path.exists()


def pictures(step):
    return [update(report(file, category="Figures")) for file in RUN.steps[step]]


rule tables:
    input:
        lambda wildcards: [RUN.fit_stamp(job.name) for job in RUN.jobs],
    output:
        [
            update(file if file.endswith("/replicates.csv") else report(file, category="Tables"))
            for file in RUN.tables
        ],
        RUN.stamp("tables"),
    log:
        str(LOGS / "tables.log"),
    message:
        "Summaries and tables"
    shell:
        "{PYTHON:q} -P -m gmrfselect.report tables > {log:q} 2>&1"


# A job draws several figures, since starting it costs more than drawing one.
rule illustrations:
    output:
        pictures("illustrations"),
        RUN.stamp("illustrations"),
    log:
        str(LOGS / "illustrations.log"),
    message:
        "Figures that need no results"
    shell:
        "{PYTHON:q} -P -m gmrfselect.report illustrations > {log:q} 2>&1"


rule figure:
    input:
        RUN.stamp("tables"),
    output:
        pictures("figures"),
        RUN.stamp("figures"),
    log:
        str(LOGS / "figures.log"),
    message:
        "Figures of the results"
    shell:
        "{PYTHON:q} -P -m gmrfselect.report figures > {log:q} 2>&1"


rule report_page:
    input:
        RUN.stamp("tables"),
        RUN.stamp("illustrations") if RUN.illustrations else [],
        RUN.stamp("figures") if RUN.figures else [],
    output:
        update(report(str(RUN.store.report), category="Report")),
        update(str(RUN.store.provenance)),
        RUN.stamp("report"),
    log:
        str(LOGS / "report.log"),
    message:
        "{output[0]}"
    shell:
        "{PYTHON:q} -P -m gmrfselect.report report > {log:q} 2>&1"
