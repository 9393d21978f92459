#!/usr/bin/env bash
# Starts a one-node SLURM on loopback, runs a sharded study on it, compares the tables with a local run, and stops it.
set -euo pipefail

here=$(cd "$(dirname "$0")" && pwd)
# Jobs lose SLURM_CONF, so the configuration must lie at the default path.
configuration=/etc/slurm/slurm.conf

refuse() {
    echo "test-cluster: $1" >&2
    exit 1
}

for sign in "$configuration" /etc/slurm-llnl/slurm.conf /usr/local/etc/slurm.conf /run/slurm/conf; do
    [ ! -e "$sign" ] || refuse "this machine already has a SLURM set up ($sign). Nothing was touched."
done
[ -z "${SLURM_CONF:-}${SLURM_CONF_SERVER:-}${SLURM_JOB_ID:-}" ] ||
    refuse "this machine already has a SLURM set up (its variables are set). Nothing was touched."
if grep -qsxE 'slurmctld|slurmd|slurmdbd' /proc/[0-9]*/comm; then
    refuse "this machine already has a SLURM set up (a daemon is running). Nothing was touched."
fi
[ "$(id -u)" -eq 0 ] || refuse "it needs root, to write $configuration. Use a machine or container that you can spare."

# The daemons listen on the address of the host's name, which must therefore be a loopback one.
host=$(hostname -s)
address=$(getent ahostsv4 "$(hostname)" | awk 'NR == 1 { print $1 }' || true)
[[ $address == 127.* ]] || refuse "$(hostname) does not resolve to loopback. Add '127.0.1.1 $(hostname)' to /etc/hosts."

for program in slurmctld slurmd sbatch munged; do
    if ! command -v $program > /dev/null; then
        apt-get update -qq
        DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends slurmctld slurmd slurm-client munge
    fi
done

work=$(mktemp -d)
chmod 755 "$work"
daemons=()

stop() {
    status=$?
    trap - EXIT
    if [ ${#daemons[@]} -gt 0 ]; then
        timeout 10 scancel --user root 2> /dev/null || true
        [ $status -eq 0 ] || tail -n 15 "$work"/*.log >&2
        kill "${daemons[@]}" 2> /dev/null || true
        wait
    fi
    rm -rf "$configuration" "$work"
    exit $status
}
trap stop EXIT
trap 'exit 130' INT TERM

mkdir "$work/state" "$work/spool"
cat > "$configuration" << END
ClusterName=simeq
SlurmctldHost=$host($address)
CommunicationParameters=NoInAddrAny,NoCtldInAddrAny
SlurmUser=root
AuthInfo=socket=$work/munge.socket
StateSaveLocation=$work/state
SlurmdSpoolDir=$work/spool
SlurmctldPidFile=$work/slurmctld.pid
SlurmdPidFile=$work/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
MailProg=/bin/true
SelectType=select/cons_tres
SelectTypeParameters=CR_Core_Memory
SlurmdParameters=config_overrides
# There is no accounting, so finished jobs must stay visible to squeue.
MinJobAge=86400
NodeName=$host NodeAddr=$address CPUs=$(nproc) RealMemory=$(awk '/MemTotal/ { print int($2 / 1024) }' /proc/meminfo)
PartitionName=test Nodes=ALL Default=YES MaxTime=INFINITE State=UP
END

(umask 077 && head -c 128 /dev/urandom > "$work/munge.key")
munged --foreground --force --socket="$work/munge.socket" --key-file="$work/munge.key" \
    --pid-file="$work/munged.pid" --seed-file="$work/munge.seed" > "$work/munged.log" 2>&1 &
daemons+=($!)
for _ in $(seq 50); do [ -S "$work/munge.socket" ] || sleep 0.1; done
slurmctld -D > "$work/slurmctld.log" 2>&1 &
daemons+=($!)
slurmd -D -N "$host" > "$work/slurmd.log" 2>&1 &
daemons+=($!)

for _ in $(seq 60); do
    state=$(timeout 5 sinfo --noheader --format=%T 2> /dev/null || true)
    [ "$state" != idle ] || break
    sleep 1
done
[ "$state" = idle ] || refuse "the node did not come up."

python "$here/sharded_study.py" "$work/study"
simeq run "$work/study/study.yaml" --out "$work/local" --quiet all

# The first job of a shard's pass that starts is killed, and must be tried again.
kill_one() {
    for _ in $(seq 6000); do
        job=$(squeue --noheader --states=RUNNING --format='%i %k' | awk '/shard_estimates/ { print $1; exit }')
        if [ -n "$job" ] && scancel --full --signal=KILL "$job"; then
            echo "$job" > "$work/killed"
            return
        fi
        sleep 0.2
    done
}
kill_one &
daemons+=($!)
timeout 1500 simeq run "$work/study/study.yaml" --out "$work/on the cluster" --profile slurm \
    --max-threads "$(nproc)" --slurm-status-command squeue --slurm-no-account \
    --slurm-init-seconds-before-status-checks 3 --seconds-between-status-checks 1

completed=$(squeue --noheader --states=COMPLETED | wc -l)
[ "$completed" -gt 0 ] || refuse "no job went through SLURM."
[ -s "$work/killed" ] || refuse "no job of a shard's pass was seen running, so none was killed."
[ "$(squeue --noheader --states=all --jobs="$(cat "$work/killed")" --format=%T)" != COMPLETED ] ||
    refuse "the job that was to be killed had finished."
tables=0
for table in "$work/local/reports/study"/*.csv; do
    cmp "$table" "$work/on the cluster/reports/study/$(basename "$table")"
    tables=$((tables + 1))
done
echo "$completed jobs ran on SLURM, one more was killed and tried again, and all $tables tables equal those of the local run, byte for byte."
