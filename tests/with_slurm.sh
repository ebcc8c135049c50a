#!/usr/bin/env bash
# Run a command beside a real one-node Slurm: tests/with_slurm.sh COMMAND...
# Needs root, and Debian's slurmctld, slurmd, slurm-client and iproute2. Slurm lives in namespaces
# of its own, where nothing else can reach it, and ends with the command.
set -euo pipefail
if [[ -z "${INSIDE_SLURM_NAMESPACES:-}" ]]; then
    INSIDE_SLURM_NAMESPACES=1 exec unshare --net --uts --mount bash "$0" "$@"
fi

state=$(mktemp -d)
mkdir "$state"/{etc,controller,node}
hostname localhost
ip link set lo up
# getaddrinfo gives up on a host whose only address is the loopback.
ip link add near type veth peer name far
ip address add 192.0.2.1/24 dev near
ip link set near up
ip link set far up

cat >"$state/etc/slurm.conf" <<CONFIG
ClusterName=test
SlurmctldHost=localhost(127.0.0.1)
SlurmUser=root
AuthType=auth/none
CredType=cred/none
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
SlurmdParameters=config_overrides
MinJobAge=3600
KillWait=2
JobAcctGatherType=jobacct_gather/linux
JobAcctGatherFrequency=1
JobAcctGatherParams=OverMemoryKill
StateSaveLocation=$state/controller
SlurmdSpoolDir=$state/node
SlurmctldPidFile=$state/controller.pid
SlurmdPidFile=$state/node.pid
NodeName=localhost NodeAddr=127.0.0.1 CPUs=4 RealMemory=16000
PartitionName=main Nodes=localhost Default=YES State=UP
CONFIG
# The job-step plugin drops SLURM_CONF, so the config must lie in its usual place.
mount --bind "$state/etc" /etc/slurm

slurmctld -D >"$state/controller.log" 2>&1 &
controller=$!
slurmd -D >"$state/node.log" 2>&1 &
node=$!
trap 'scancel --user root || true; kill $controller $node; wait; rm -rf "$state"' EXIT

for _ in $(seq 60); do
    [[ "$(sinfo --noheader --format %T 2>/dev/null)" == idle ]] && ready=1 && break
    sleep 0.5
done
[[ -n "${ready:-}" ]] || { cat "$state"/*.log >&2; exit 1; }
"$@"
