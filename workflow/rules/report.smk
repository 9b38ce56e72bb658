# A job draws several figures, since starting it costs more than drawing one.
rule illustrate:
    input:
        launch.inputs("illustrate"),
    output:
        [update(report(file, category="Figures")) for file in launch.outputs("illustrate")],
    log:
        f"{launch.logs}/illustrate.log",
    localrule: True
    message:
        "Figures that need no results"
    shell:
        "{sys.executable:q} -P -m gmrfselect.report illustrate {input[0]:q} > {log:q} 2>&1"


rule report_results:
    input:
        launch.inputs("report"),
    output:
        [update(report(file, category="Report")) for file in launch.outputs("report")],
    log:
        f"{launch.logs}/report.log",
    localrule: True
    message:
        "Figures of the results, and the report"
    shell:
        "{sys.executable:q} -P -m gmrfselect.report report {input[0]:q} > {log:q} 2>&1"
