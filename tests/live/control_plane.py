"""A real Kubernetes control plane with one node, in a network namespace that has only loopback."""

import ctypes
import os
import ssl
import subprocess
from contextlib import ExitStack, contextmanager, suppress

import httpx
import yaml
from servers import PROGRAMS, running, wait_for

_URL, _TOKEN = "https://127.0.0.1:6443", "token-of-the-tests"
_CLONE_NEWNET = 0x40000000  # from linux/sched.h


class Api:
    """As the administrator. A path that has no leading slash is in the namespace krigeflow."""

    def __init__(self, folder):
        self._authority = folder / "pki/apiserver.crt"
        trust, login = ssl.create_default_context(cafile=self._authority), {"Authorization": f"Bearer {_TOKEN}"}
        self._client = httpx.Client(base_url=_URL, verify=trust, headers=login, trust_env=False, timeout=120)

    def ask(self, method, path, body=None, check=True):
        group = "/apis/batch" if path.startswith("jobs") else "/api"
        path = path if path.startswith("/") else f"{group}/v1/namespaces/krigeflow/{path}"
        kind = {"Content-Type": "application/merge-patch+json"} if method == "PATCH" else {}
        answer = self._client.request(method, path, json=body, headers=kind)
        assert answer.is_success or not check, answer.text
        return answer.json()

    def is_ready(self):
        return self._client.get("/readyz").is_success

    def write_config(self, path, token=_TOKEN):
        config = {
            "clusters": [{"name": "c", "cluster": {"server": _URL, "certificate-authority": str(self._authority)}}],
            "users": [{"name": "u", "user": {"token": token}}],
            "contexts": [{"name": "x", "context": {"cluster": "c", "user": "u"}}],
        }
        path.write_text(yaml.safe_dump({"apiVersion": "v1", "kind": "Config", "current-context": "x"} | config))
        return path


@contextmanager
def own_network():
    """Puts this thread, and so each socket and process that it makes, into a new network namespace."""
    system = ctypes.CDLL(None, use_errno=True)
    outside = os.open("/proc/thread-self/ns/net", os.O_RDONLY)
    assert system.unshare(_CLONE_NEWNET) == 0, os.strerror(ctypes.get_errno())
    try:
        subprocess.run(["ip", "link", "set", "lo", "up"], check=True)
        yield
    finally:
        assert system.setns(outside, _CLONE_NEWNET) == 0, os.strerror(ctypes.get_errno())
        os.close(outside)


@contextmanager
def control_plane(folder):
    """Yields its API. `folder`/admin is the administrator's kubeconfig."""
    (pki := folder / "pki").mkdir()
    (pki / "tokens.csv").write_text(f"{_TOKEN},admin,1,system:masters\n")
    subprocess.run(["openssl", "genrsa", "-out", key := pki / "accounts.key", "2048"], check=True, capture_output=True)

    def answering():
        with suppress(OSError, httpx.TransportError):
            return (api := Api(folder)).is_ready() and api

    with own_network(), ExitStack() as stack:

        def start(name, *options):
            process = stack.enter_context(running([PROGRAMS / name, *options], folder / f"{name}.log"))
            stack.callback(process.kill)  # the API server would wait for its watchers

        start("etcd", f"--data-dir={folder}/etcd", "--unsafe-no-fsync")
        start(
            "kube-apiserver",
            "--etcd-servers=http://127.0.0.1:2379",
            *("--bind-address=127.0.0.1", "--advertise-address=127.0.0.1", "--endpoint-reconciler-type=none"),
            *(f"--cert-dir={pki}", f"--token-auth-file={pki}/tokens.csv", "--authorization-mode=RBAC"),
            *("--service-cluster-ip-range=10.96.0.0/24", f"--service-account-issuer={_URL}"),
            *(f"--service-account-key-file={key}", f"--service-account-signing-key-file={key}"),
        )
        api = wait_for(answering, "the API server")
        client = [f"--kubeconfig={api.write_config(folder / 'admin')}", "--secure-port=0", "--leader-elect=false"]
        start("kube-scheduler", *client)
        start(
            "kube-controller-manager",
            *(*client, "--controllers=*,-node-lifecycle-controller", f"--flex-volume-plugin-dir={folder}/plugins"),
            *(f"--service-account-private-key-file={key}", f"--root-ca-file={pki}/apiserver.crt"),
        )
        _add_node_and_volumes(api)
        yield api


def _add_node_and_volumes(api):
    room = {"cpu": "16", "memory": "64Gi", "pods": "100"}
    status = {"capacity": room, "allocatable": room, "conditions": [{"type": "Ready", "status": "True"}]}
    api.ask("POST", "/api/v1/nodes", {"metadata": {"name": "node"}, "status": status})
    api.ask("PATCH", "/api/v1/nodes/node", {"spec": {"taints": None}})
    for number in range(3):
        volume = {"capacity": {"storage": "50Gi"}, "accessModes": ["ReadWriteOnce", "ReadWriteMany"]}
        volume |= {"hostPath": {"path": "/never-mounted"}}
        api.ask("POST", "/api/v1/persistentvolumes", {"metadata": {"name": f"volume-{number}"}, "spec": volume})
