#!/bin/bash
# Runs a command beside a Slurm cluster of one node with 8 CPUs. The cluster checks no credentials,
# so it has a network namespace with nothing but loopback. It also has a process namespace, which
# ends the daemons when the command ends. It needs root.
#
# usage: tests/hosts/with_slurm.sh COMMAND [ARGS]
set -euo pipefail

if (($$ != 1)); then
    exec unshare --net --uts --pid --mount-proc --kill-child "$0" "$@"
fi

ip link set lo up
# Slurm resolves names with AI_ADDRCONFIG, which finds nothing while 127.0.0.1 is the only address.
ip address add 127.0.0.2/8 dev lo
hostname localhost
export OMPI_MCA_oob_tcp_if_include=lo # which Open MPI would pass over
folder=$(mktemp -d)
trap 'rm -rf "$folder"' EXIT
mkdir "$folder/state" "$folder/spool"
export SLURM_CONF=$folder/slurm.conf
cat >"$SLURM_CONF" <<END
ClusterName=test
SlurmctldHost=localhost(127.0.0.1)
AuthType=auth/none
CredType=cred/none
SlurmUser=root
MailProg=/bin/true
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=batch_sched_delay=0
SlurmdParameters=config_overrides
StateSaveLocation=$folder/state
SlurmdSpoolDir=$folder/spool
SlurmctldPidFile=$folder/slurmctld.pid
SlurmdPidFile=$folder/slurmd.pid
NodeName=localhost NodeAddr=127.0.0.1 CPUs=8
PartitionName=all Nodes=localhost Default=YES State=UP
END
slurmctld -D >"$folder/log" 2>&1 &
slurmd -D >>"$folder/log" 2>&1 &
for _ in {1..300}; do
    if [[ $(sinfo --noheader --format %t 2>/dev/null) == idle ]]; then
        "$@"
        exit
    fi
    sleep 0.2
done
echo "Slurm did not start:" >&2
cat "$folder/log" >&2
exit 1
