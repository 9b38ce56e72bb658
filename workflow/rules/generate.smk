# Runs only if its file is asked for. `fit` draws the same replicates from the same seeds, which is
# quicker than reading them.
rule generate:
    input:
        launch.instructions_to_generate,
    output:
        "results/{study}/data/{scenario}.npz",
    log:
        "results/{study}/logs/generate/{scenario}.log",
    wildcard_constraints:
        study=launch.study_pattern,
        scenario=launch.scenario_pattern,
    localrule: True
    message:
        "The replicates of {wildcards.scenario}"
    shell:
        "{sys.executable:q} -P -m gmrfselect.study.workflow.generating {input:q} {output:q} > {log:q} 2>&1"
