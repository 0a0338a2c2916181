#!/usr/bin/env bash
# Run a command beside a SLURM cluster of this one machine, which listens on loopback and ends with the command.
# It needs Debian's slurm-wlm and munge.
#
#   examples/one_node_slurm.sh python examples/slurm.py site.zarr nitrate maps
set -euo pipefail
PATH="$PATH:/usr/sbin"

if [ "$(getent hosts "$(hostname)" | awk 'NR == 1 { print $1 }' | cut -d. -f1)" != 127 ]; then
  echo "SLURM listens at the address of $(hostname), which is not on loopback here." >&2
  exit 2
fi

home=$(mktemp -d)
export SLURM_CONF="$home/slurm.conf"
daemons=()
stop() {
  scancel --user "$(id -un)" || true
  kill "${daemons[@]}" 2>/dev/null || true
  wait
  rm -rf "$home"
}
trap stop EXIT

cat >"$SLURM_CONF" <<CONF
ClusterName=trial
SlurmctldHost=$(hostname -s)($(hostname))
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser=$(id -un)
SlurmdUser=$(id -un)
AuthInfo=socket=$home/munge.socket
StateSaveLocation=$home/state
SlurmdSpoolDir=$home/spool
SlurmctldPidFile=$home/slurmctld.pid
SlurmdPidFile=$home/slurmd.pid
ProctrackType=proctrack/linuxproc
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
SlurmdParameters=config_overrides
NodeName=$(hostname -s) CPUs=$(nproc) RealMemory=$(awk '/MemTotal/ { print int($2 / 1200) }' /proc/meminfo)
PartitionName=trial Nodes=ALL Default=YES
CONF

mkdir "$home/state" "$home/spool"
mungekey --create --keyfile "$home/munge.key"
munged --foreground --force --key-file "$home/munge.key" --socket "$home/munge.socket" \
  --pid-file "$home/munge.pid" --seed-file "$home/munge.seed" 2>"$home/munged.log" &
daemons+=($!)
sleep 1
for daemon in slurmctld slurmd; do
  "$daemon" -D >"$home/$daemon.log" 2>&1 &
  daemons+=($!)
done

for _ in $(seq 60); do
  if [ "$(sinfo --noheader --format %t 2>/dev/null)" = idle ]; then
    "$@"
    exit
  fi
  sleep 1
done
tail "$home"/*.log >&2
exit 1
