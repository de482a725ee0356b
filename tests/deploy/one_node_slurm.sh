#!/bin/bash
# Starts a one-node Slurm with its files in the current folder, then runs the arguments as a command.
# Run it as root in namespaces of its own: only loopback exists there, and its daemons end with it.
set -eu
hostname localhost
ip link set lo up
# Slurm resolves localhost only when the machine has a second address.
ip addr add 127.0.0.2/8 dev lo

state=$PWD/slurm
mkdir -p "$state/spool" "$state/saved"
head -c 128 /dev/urandom > "$state/munge.key"
chmod 600 "$state/munge.key"
export SLURM_CONF=$state/slurm.conf
cat > "$SLURM_CONF" <<END
ClusterName=test
SlurmctldHost=localhost(127.0.0.1)
SlurmUser=root
AuthInfo=socket=$state/munge.socket
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SlurmdParameters=config_overrides
ReturnToService=2
StateSaveLocation=$state/saved
SlurmdSpoolDir=$state/spool
SlurmctldPidFile=$state/slurmctld.pid
SlurmdPidFile=$state/slurmd.pid
JobCompType=jobcomp/filetxt
JobCompLoc=$state/jobs.txt
NodeName=localhost NodeAddr=127.0.0.1 CPUs=4 RealMemory=8000
PartitionName=main Nodes=localhost Default=YES State=UP
END

wait_for() {
    for _ in $(seq 300); do
        eval "$1" && return
        sleep 0.2
    done
    echo "Gave up waiting for: $1" >&2
    tail -n 20 "$state"/*.log >&2
    return 1
}

munged --foreground --force --key-file="$state/munge.key" --socket="$state/munge.socket" \
    --pid-file="$state/munged.pid" --seed-file="$state/munge.seed" 2> "$state/munged.log" &
wait_for '[ -S "$state/munge.socket" ]'
slurmctld -D > "$state/slurmctld.log" 2>&1 &
slurmd -D > "$state/slurmd.log" 2>&1 &
wait_for '[ "$(sinfo --noheader --format=%t)" = idle ]'

"$@"
wait_for '[ -z "$(squeue --noheader)" ]'
