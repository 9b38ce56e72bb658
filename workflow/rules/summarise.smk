BY_REPLICATE = ("/replicates.csv", "/estimates.csv")  # too long for `snakemake --report`


# This and the rules of the report take seconds, less than a queue would. update() keeps the old
# files until their replacements are complete.
rule summarise:
    input:
        launch.inputs("summarise"),
    output:
        [
            update(file if file.endswith(BY_REPLICATE) else report(file, category="Tables"))
            for file in launch.outputs("summarise")
        ],
    log:
        f"{launch.logs}/summarise.log",
    localrule: True
    message:
        "Summaries and tables"
    shell:
        "{sys.executable:q} -P -m gmrfselect.report summarise {input[0]:q} > {log:q} 2>&1"
