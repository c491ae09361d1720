"""A Docker API from podman, in a network namespace of its own, so that nothing in it can reach or be reached."""

import shutil
from contextlib import contextmanager

from live.commands import run
from live.images import buildah, output
from servers import running, wait_for

_CONFIGURATION = """
[containers]
default_ulimits = []
[engine]
cgroup_manager = "cgroupfs"
events_logger = "file"
runtime = "runc"
[network]
network_backend = "netavark"
network_config_dir = "/run/networks"
"""
_POSTGRES = """#!/bin/sh -e
echo "$POSTGRES_PASSWORD" >/tmp/password
initdb -U "$POSTGRES_USER" --pwfile=/tmp/password --auth=scram-sha-256 --auth-local=trust --encoding=UTF8 /tmp/db
echo "host all all all scram-sha-256" >>/tmp/db/pg_hba.conf
echo "create database $POSTGRES_USER" | postgres --single -D /tmp/db postgres
exec postgres -D /tmp/db -F -h '*'
"""


def add_postgres(folder):
    """Debian's PostgreSQL under the name of the official image, which only a registry has."""
    tool = buildah(folder)
    container = output(*tool, "from", "--pull-never", "localhost/base")
    install = "apt-get update && DEBIAN_FRONTEND=noninteractive apt-get install -y --no-install-recommends postgresql"
    users = "useradd --uid 70 database && chmod 777 /run/postgresql"
    output(*tool, "run", container, "sh", "-c", f"{install} && {users}")
    (folder / "start").write_text(_POSTGRES)
    output(*tool, "add", "--chmod=755", container, folder / "start", "/start")
    version = output(*tool, "run", container, "ls", "/usr/lib/postgresql")
    path = f"PATH=/usr/lib/postgresql/{version}/bin:/usr/bin:/bin"
    output(*tool, "config", "--env", path, "--user", "70", "--cmd", "/start", container)
    output(*tool, "commit", "--rm", container, "docker.io/library/postgres:15-alpine")


class Namespace:
    def __init__(self, pid, folder):
        self.env = {"DOCKER_HOST": "unix:///run/docker.sock", "CONTAINERS_CONF": str(folder / "containers.conf")}
        self.enter = ["nsenter", "--target", pid, "--net", "--mount", "--wd=."]
        self.command = ["podman", *buildah(folder)[1:]]

    def run(self, *command, env=None, status=0):
        return run([*self.enter, *command], self.env | (env or {}), status)

    def podman(self, *arguments, status=0):
        return self.run(*self.command, *arguments, status=status)


@contextmanager
def podman_service(folder):
    """With the images that buildah left in `folder`."""
    (folder / "containers.conf").write_text(_CONFIGURATION)
    script = "ip link set lo up && mount -t tmpfs none /run && mount -t tmpfs none /dev/shm && echo ready && sleep 1d"
    with running(["unshare", "--net", "--mount", "sh", "-c", script], log := folder / "namespace.log") as holder:
        wait_for(lambda: "ready" in log.read_text(), "the namespace", 60)
        inside = Namespace(holder.pid, folder)
        service = [*inside.enter, *inside.command, "system", "service", "--time=0", inside.env["DOCKER_HOST"]]
        with running(service, folder / "podman.log", inside.env):
            inside.run("sh", "-c", "until chmod 660 /run/docker.sock; do sleep 0.2; done")
            inside.podman("tag", "localhost/krigeflow", "docker.io/library/krigeflow:0.1.0")
            try:
                yield inside
            finally:
                inside.podman("pod", "rm", "--all", "--force", "--time=0")
                inside.podman("rm", "--all", "--force", "--time=0")
                inside.podman("volume", "rm", "--all", "--force")
                inside.podman("secret", "rm", "--all")
                shutil.rmtree(folder / "run", ignore_errors=True)
