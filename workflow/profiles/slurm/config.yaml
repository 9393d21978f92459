# simeq run study.yaml --profile slurm [--default-resources slurm_partition=NAME slurm_account=NAME]
# The rules declare their own threads, memory and time, which grow with the data and with each retry.
executor: slurm
jobs: 100
max-threads: 8
local-cores: 2
latency-wait: 60
retries: 1
