"""ingest → moments → reduced_form → estimates → tests → report

The study is the file given to --configfile, or the path under the config key `study`; else the bundled example.
"""

from snakemake.utils import min_version

min_version("9.27")


include: "workflow/rules/study.smk"
include: "workflow/rules/stages.smk"


rule all:
    input:
        targets,
    default_target: True
    localrule: True
