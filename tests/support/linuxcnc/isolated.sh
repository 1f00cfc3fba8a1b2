#!/bin/sh
# Runs LinuxCNC on the configuration in the current folder. $1 holds its unpacked packages.
#
# Its launcher ends processes by name, and takes fixed IPC keys, a lock file and a TCP port. So this
# must be process 1 of new PID, IPC, network and mount namespaces, which controller.py makes.
set -eu
[ $$ = 1 ] || { echo "not in a PID namespace of its own: LinuxCNC is not started" >&2; exit 1; }
for tree in usr etc; do
    mount -t overlay overlay -o "lowerdir=$1/$tree:/$tree" "/$tree"
done
for shared in /tmp /dev/shm; do
    mount -t tmpfs tmpfs "$shared"
done
ip link set lo up

# The folder stays visible outside, so its Unix sockets cross the network namespace.
mkdir /tmp/lathe
mount --no-canonicalize --bind . /tmp/lathe
cd /tmp/lathe

# The real-time part refuses root, and wants a user with a name.
user=23000
echo "lathe:x:$user:$user::/tmp/lathe:/bin/sh" | cat /etc/passwd - > /tmp/passwd
mount --bind /tmp/passwd /etc/passwd
chown -R $user:$user .
setpriv --reuid $user --regid $user --clear-groups --no-new-privs \
    env -i HOME=/tmp/lathe USER=lathe PATH=/usr/bin:/bin linuxcnc -r /tmp/lathe/lathe.ini
