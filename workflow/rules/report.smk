# These steps take seconds, less than a queue would. update() keeps the old file until its
# replacement is complete.
localrules:
    tables,
    figure,
    report_page,


def skip_backups():
    """Our writes are atomic. Snakemake's backups of update() files are not: a full disk cuts them."""
    workflow.persistence.backup_output = lambda path: None
    workflow.persistence.restore_output = lambda path: path.exists()


STUDY = plan.study.name
LOGS = plan.store.results / "logs"


rule tables:
    input:
        plan.chunks,
    output:
        [
            update(report(file, category="Tables"))
            for file in plan.tables
            if "replicates.csv" not in file
        ],
        update(str(plan.store.results / "replicates.csv")),
        stamp=plan.stamp("tables"),
    log:
        str(LOGS / "tables.log"),
    message:
        "Summaries and tables"
    shell:
        "{PYTHON:q} -m gmrfselect.report {STUDY:q} {output.stamp:q} tables 2>&1 | tee {log:q}"


rule figure:
    input:
        lambda wildcards: plan.figure_needs(wildcards.name),
    output:
        [update(report(file, category="Figures")) for file in plan.figure_files("{name}")],
        stamp=plan.stamp("figure-{name}"),
    log:
        str(LOGS / "figure-{name}.log"),
    message:
        "Figure {wildcards.name}"
    shell:
        "{PYTHON:q} -m gmrfselect.report {STUDY:q} {output.stamp:q} figure {wildcards.name:q}"
        " 2>&1 | tee {log:q}"


rule report_page:
    input:
        plan.stamp("tables"),
        [plan.stamp(f"figure-{name}") for name in plan.figure_names],
    output:
        update(report(str(plan.store.results / "report.html"), category="Report")),
        update(str(plan.store.results / "provenance.json")),
        stamp=plan.stamp("report"),
    log:
        str(LOGS / "report.log"),
    message:
        "{output[0]}"
    shell:
        "{PYTHON:q} -m gmrfselect.report {STUDY:q} {output.stamp:q} page 2>&1 | tee {log:q}"
