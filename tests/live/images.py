"""Building and running the image with buildah, which needs neither a Docker engine nor a registry."""

import json
import os
import ssl
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[2]


def output(*command):
    env = os.environ | {"BUILDAH_ISOLATION": "chroot"}
    done = subprocess.run(list(map(str, command)), env=env, capture_output=True, text=True, timeout=1500)
    assert done.returncode == 0, f"{command} failed:\n{done.stdout[-3000:]}\n{done.stderr[-3000:]}"
    return done.stdout.strip()


def buildah(folder):
    """The command, with its images kept in `folder`. Overlays cannot be stacked on an overlay."""
    driver = "vfs" if output("stat", "-f", "-c", "%T", folder) == "overlayfs" else "overlay"
    return ["buildah", "--root", f"{folder}/images", "--runroot", f"{folder}/run", "--storage-driver", driver]


def build(folder):
    """The image `krigeflow`, from the Dockerfile, on a base made of Debian's packages."""
    tool = buildah(folder)
    mirrors = output("apt-get", "indextargets", "--format", "$(REPO_URI) $(CODENAME)", "Label: Debian").splitlines()
    mirror, suite = min((line.split() for line in mirrors), key=lambda found: len(found[1]))
    packages = "--include=python3,python3-venv,ca-certificates"
    output("debootstrap", "--variant=minbase", packages, suite, folder / "base", mirror)
    base = output(*tool, "from", "scratch")
    output(*tool, "add", base, folder / "base", "/")
    output(*tool, "config", "--env", "PATH=/usr/sbin:/usr/bin:/sbin:/bin", base)
    output(*tool, "commit", "--rm", base, "base")

    index = os.environ.get("PIP_INDEX_URL")
    (folder / "pip.conf").write_text("[global]\ntimeout = 180\n" + (f"index-url = {index}\n" if index else ""))
    bundle = os.environ.get("PIP_CERT") or ssl.get_default_verify_paths().cafile
    secrets = [f"--secret=id=pip,src={folder}/pip.conf", f"--secret=id=ca,src={bundle}"]
    recipe = ["--file", ROOT / "docker/Dockerfile", "--build-arg", "BASE=localhost/base", "--tag", "krigeflow"]
    output(*tool, "bud", "--pull-never", *secrets, *recipe, ROOT)


def run_in_container(folder, *command):
    """In a new container, with `folder`/data as /data and with Prefect's settings. Notes its id, as a record."""
    tool = buildah(folder)
    container = output(*tool, "from", "--pull-never", "--name", f"stage-{os.getpid()}", "localhost/krigeflow")
    passed = [f"--env={name}={value}" for name, value in os.environ.items() if name.startswith("PREFECT_")]
    passed = [each for each in passed if not each.startswith(("--env=PREFECT_HOME=", "--env=PREFECT_PROFILES_PATH="))]
    with (folder / "containers.jsonl").open("a") as record:
        print(json.dumps({"container": container, "flow_run": os.environ.get("PREFECT__FLOW_RUN_ID")}), file=record)
    try:
        options = ["--isolation", "chroot", "--volume", f"{folder}/data:/data", *passed]
        return subprocess.run([*tool, "run", *options, container, "--", *command]).returncode
    finally:
        output(*tool, "rm", container)


if __name__ == "__main__":  # the command of the tests' work pool
    sys.exit(run_in_container(Path(sys.argv[1]), *sys.argv[2:]))
