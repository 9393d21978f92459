# A job's threads work on blocks of rows. Threads inside BLAS would compete with them, and change the rounding.


rule ingest:
    output:
        session.output("ingest"),
    log:
        session.log,
    wildcard_constraints:
        key="[0-9a-f]+",
    threads: session.threads
    resources:
        mem_mb=session.memory_mb,
        runtime=session.minutes,
    conda:
        environment
    shell:
        'OPENBLAS_NUM_THREADS=1 "$SIMEQ_PYTHON" -P "$SIMEQ_SCRIPTS/ingest.py" {output:q} 2> {log:q}'


rule shard_moments:
    input:
        parents,
    output:
        session.output("shard_moments"),
    log:
        session.log,
    wildcard_constraints:
        key="[0-9a-f]+",
    threads: session.threads
    resources:
        mem_mb=session.memory_mb,
        runtime=session.minutes,
    conda:
        environment
    shell:
        'OPENBLAS_NUM_THREADS=1 "$SIMEQ_PYTHON" -P "$SIMEQ_SCRIPTS/moments.py" {output:q} 2> {log:q}'


rule moments:
    input:
        parents,
    output:
        session.output("moments"),
    log:
        session.log,
    wildcard_constraints:
        key="[0-9a-f]+",
    threads: session.threads
    resources:
        mem_mb=session.memory_mb,
        runtime=session.minutes,
    conda:
        environment
    shell:
        'OPENBLAS_NUM_THREADS=1 "$SIMEQ_PYTHON" -P "$SIMEQ_SCRIPTS/moments.py" {output:q} 2> {log:q}'


rule reduced_form:
    input:
        parents,
    output:
        session.output("reduced_form"),
    log:
        session.log,
    wildcard_constraints:
        key="[0-9a-f]+",
    localrule: True
    threads: session.threads
    resources:
        mem_mb=session.memory_mb,
        runtime=session.minutes,
    conda:
        environment
    shell:
        'OPENBLAS_NUM_THREADS=1 "$SIMEQ_PYTHON" -P "$SIMEQ_SCRIPTS/reduced_form.py" {output:q} 2> {log:q}'


rule estimates:
    input:
        parents,
    output:
        session.output("estimates"),
    log:
        session.log,
    wildcard_constraints:
        key="[0-9a-f]+",
    threads: session.threads
    resources:
        mem_mb=session.memory_mb,
        runtime=session.minutes,
    conda:
        environment
    shell:
        'OPENBLAS_NUM_THREADS=1 "$SIMEQ_PYTHON" -P "$SIMEQ_SCRIPTS/estimates.py" {output:q} 2> {log:q}'


rule tests:
    input:
        parents,
    output:
        session.output("tests"),
    log:
        session.log,
    wildcard_constraints:
        key="[0-9a-f]+",
    threads: session.threads
    resources:
        mem_mb=session.memory_mb,
        runtime=session.minutes,
    conda:
        environment
    shell:
        'OPENBLAS_NUM_THREADS=1 "$SIMEQ_PYTHON" -P "$SIMEQ_SCRIPTS/tests.py" {output:q} 2> {log:q}'


rule report:
    input:
        parents,
    output:
        session.output("report"),
    log:
        session.log,
    wildcard_constraints:
        key="[0-9a-f]+",
    localrule: True
    threads: session.threads
    resources:
        mem_mb=session.memory_mb,
        runtime=session.minutes,
    conda:
        environment
    shell:
        'OPENBLAS_NUM_THREADS=1 "$SIMEQ_PYTHON" -P "$SIMEQ_SCRIPTS/report.py" {output:q} 2> {log:q}'
