# Each job runs a group of steps, and its output marks them done. The steps' own files lie in results/<name>/<stage>.

if study.is_embedded:

    # The study is planned from its data, so the rules that make them come first.
    checkpoint data_ready:
        input:
            study.made_files,
        output:
            touch(study.data_marker),
        localrule: True


# A job's threads work on blocks of rows. Threads inside BLAS would compete with them, and change the rounding.
rule ingest:
    input:
        parents,
    output:
        study.output("ingest"),
    log:
        study.log,
    wildcard_constraints:
        key="[0-9a-f]+",
    params:
        script=study.script,
    threads: study.threads
    resources:
        mem_mb=study.memory_mb,
        runtime=study.minutes,
    conda:
        environment
    shell:
        'OPENBLAS_NUM_THREADS=1 "$SIMEQ_PYTHON" -P -m simeq.pipeline.launch {params.script} {output:q} 2> {log:q}'


use rule ingest as shard_moments with:
    output:
        study.output("shard_moments"),


use rule ingest as moments with:
    output:
        study.output("moments"),


use rule ingest as reduced_form with:
    output:
        study.output("reduced_form"),
    localrule: True


# The first of two passes, for an estimator that weights its moments.
use rule ingest as shard_weights with:
    output:
        study.output("shard_weights"),


use rule ingest as shard_estimates with:
    output:
        study.output("shard_estimates"),


use rule ingest as estimates with:
    output:
        study.output("estimates"),


use rule ingest as shard_tests with:
    output:
        study.output("shard_tests"),


use rule ingest as tests with:
    output:
        study.output("tests"),


use rule ingest as forecasts with:
    output:
        study.output("forecasts"),


use rule ingest as report with:
    output:
        study.output("report"),
    localrule: True
