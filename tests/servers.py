"""Real servers on loopback, for the tests that need one."""

import json
import os
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import threading
import time
import urllib.request
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path
from types import SimpleNamespace

from krigeflow.flows import environment

PROGRAMS = Path(sys.prefix, "servers/bin")  # from conda-forge; the Makefile installs them


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def answers(url):
    try:
        return urllib.request.build_opener(urllib.request.ProxyHandler({})).open(url, timeout=2).status == 200
    except OSError:
        return False


def wait_for(condition, what, seconds=600):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.2)
    return found


@contextmanager
def running(command, log, env=None, **options):
    """The process leads a group of its own, which ends with it."""
    with log.open("w") as output:
        process = subprocess.Popen(
            list(map(str, command)),
            env=os.environ | (env or {}),
            stdout=output,
            stderr=subprocess.STDOUT,
            start_new_session=True,
            **options,
        )
    try:
        yield process
    finally:
        for sent in (signal.SIGTERM, signal.SIGKILL):
            with suppress(ProcessLookupError, subprocess.TimeoutExpired):
                os.killpg(process.pid, sent)
                process.wait(20)


@contextmanager
def prefect_server(folder, env=None):
    """Yields the API's URL."""
    environment.prepare()
    port = free_port()
    command = [
        sys.executable,
        "-m",
        "prefect",
        "server",
        "start",
        "--host",
        "127.0.0.1",
        "--port",
        str(port),
        "--no-ui",
    ]
    with running(command, folder / "server.log", {"PREFECT_HOME": str(folder)} | (env or {})):
        url = f"http://127.0.0.1:{port}/api"
        wait_for(lambda: answers(f"{url}/health"), "the Prefect server")
        yield url


@contextmanager
def postgres(log, password):
    """Yields the URL of a new database. PostgreSQL refuses to run as root."""
    programs = max(Path("/usr/lib/postgresql").glob("*/bin"), key=lambda found: float(found.parent.name))
    user = "postgres" if os.geteuid() == 0 else None
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "password").write_text(password)
        if user:
            shutil.chown(folder, user)
        create = [programs / "initdb", "data", "--username=prefect", "--pwfile=password", "--auth=scram-sha-256"]
        subprocess.run([*create, "--encoding=UTF8", "--no-locale"], cwd=folder, user=user, check=True)
        port = free_port()
        command = [programs / "postgres", "-D", "data", "-F", "-h", "127.0.0.1", "-p", port, "-k", folder]
        with running(command, log, cwd=folder, user=user):
            ready = [programs / "pg_isready", "--quiet", "--host=127.0.0.1", f"--port={port}"]
            wait_for(lambda: subprocess.run(ready).returncode == 0, "PostgreSQL")
            yield f"postgresql+asyncpg://prefect:{password}@127.0.0.1:{port}/postgres"


@contextmanager
def s3_server(folder):
    """Yields the environment that points S3 clients at MinIO."""
    port, key, secret = free_port(), "testing", "s3-secret-of-the-tests"
    env = {"MINIO_ROOT_USER": key, "MINIO_ROOT_PASSWORD": secret, "MINIO_BROWSER": "off", "MINIO_UPDATE": "off"}
    options = ["--quiet", "--address", f"127.0.0.1:{port}", "--certs-dir", folder / "certs"]
    with running([PROGRAMS / "minio", "server", *options, folder / "data"], folder / "minio.log", env):
        wait_for(lambda: answers(f"http://127.0.0.1:{port}/minio/health/cluster"), "MinIO")
        yield {
            "AWS_ENDPOINT_URL": f"http://127.0.0.1:{port}",
            "AWS_ACCESS_KEY_ID": key,
            "AWS_SECRET_ACCESS_KEY": secret,
            "AWS_DEFAULT_REGION": "us-east-1",
            "AWS_EC2_METADATA_DISABLED": "true",
        }


@contextmanager
def webhook():
    """Yields a record with the Apprise `url`, the `messages` received, and the `status` to answer with.

    It refuses a message that holds the word `refused`, and answers only while the event `awake` is set.
    """
    record = SimpleNamespace(messages=[], status=200, refused="\0", awake=threading.Event())
    record.awake.set()

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            message = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
            record.awake.wait(60)
            status = 400 if record.refused in message["message"] else record.status
            if status == 200:
                record.messages.append(f"{message['title']}\n{message['message']}")
            self.send_response(status)
            self.end_headers()

        def log_message(self, *_):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        record.url = f"json://127.0.0.1:{server.server_port}/secret-token"
        try:
            yield record
        finally:
            record.awake.set()
            server.shutdown()
