"""Real processes on loopback, which the tests start and stop."""

import base64
import os
import shutil
import socket
import subprocess
import sys
import tempfile
import time
import uuid
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil
import pytest

BIN = Path(sys.executable).parent
SECRET = "dummy-secret-of-the-tests"
AZURE_ACCOUNT = "dummyaccount"


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def wait_for(condition, seconds=120, every_s=0.1):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, f"still not so after {seconds} s"
        time.sleep(every_s)
    return found


def answers(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def azure_environment(port):
    return {
        "AZURE_STORAGE_ENDPOINT": f"http://127.0.0.1:{port}/{AZURE_ACCOUNT}",
        "AZURE_STORAGE_ACCOUNT_KEY": base64.b64encode(SECRET.encode()).decode(),
    }


def store_environment(port):
    """With all of this given, no client looks for keys or a region anywhere else."""
    return {
        "AWS_ENDPOINT_URL": f"http://127.0.0.1:{port}",
        "AWS_ACCESS_KEY_ID": "dummy-key-of-the-tests",
        "AWS_SECRET_ACCESS_KEY": SECRET,
        "AWS_REGION": "us-east-1",
        "AWS_DEFAULT_REGION": "us-east-1",
        "AWS_EC2_METADATA_DISABLED": "true",
    }


class Family:
    """A process and all that it starts, known by a mark in their environment even once they are orphans."""

    def __init__(self, command, log, environment=None, **options):
        self.mark, self.log = uuid.uuid4().hex, Path(log)
        environment = {**os.environ, **(environment or {}), "TEST_FAMILY": self.mark}
        with self.log.open("w") as output:
            self.process = subprocess.Popen(
                list(map(str, command)),
                env=environment,
                stdout=output,
                stderr=output,
                start_new_session=True,
                **options,
            )

    def members(self):
        every = psutil.process_iter(["environ", "status"])
        own = (each for each in every if (each.info["environ"] or {}).get("TEST_FAMILY") == self.mark)
        return [each for each in own if each.info["status"] != psutil.STATUS_ZOMBIE]

    @property
    def output(self):
        return self.log.read_text()

    def wait_to_say(self, words):
        wait_for(lambda: words in self.output or self.process.poll() is not None, 300, 0.02)
        assert words in self.output, self.output

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for member in self.members():
            with suppress(psutil.NoSuchProcess):
                member.kill()
        self.process.wait()


@contextmanager
def serving(command, port, log, environment=None):
    with Family(command, log, environment, cwd=Path(log).parent) as server:
        wait_for(lambda: answers(port) or server.process.poll() is not None)
        assert answers(port), server.output
        yield server


def needed(path, what):
    """A tool that some tests need. They skip without it, except where everything must run."""
    if path is None or not Path(path).exists():
        pytest.skip(f"{what} is not installed")
    return Path(path)


@contextmanager
def postgresql(password):
    """Yields the port of a new server, whose one user is `me`."""
    initdb = shutil.which("initdb") or max(Path("/usr/lib/postgresql").glob("*/bin/initdb"), default=None)
    tools, port = needed(initdb, "PostgreSQL").resolve().parent, free_port()
    user = {"user": "nobody"} if os.geteuid() == 0 else {}  # it refuses to run as root
    with tempfile.TemporaryDirectory() as name:
        (folder := Path(name)).chmod(0o777)
        (folder / "password").write_text(password)
        make = [tools / "initdb", "-D", "data", "-U", "me", "--pwfile", "password", "-A", "scram-sha-256", "-E", "UTF8"]
        subprocess.run([*make, "--no-sync", "--no-locale"], cwd=folder, check=True, capture_output=True, **user)
        serve = [tools / "postgres", "-D", "data", "-h", "127.0.0.1", "-p", port, "-k", ""]
        with Family(serve, folder / "log", cwd=folder, **user) as server:
            server.wait_to_say("ready to accept connections")
            yield port


def gridlife(*arguments, log, environment=None, **options):
    return Family([BIN / "gridlife", *arguments], log, environment, **options)


def finished(*arguments, log, **options):
    """The exit status and all that it printed."""
    with gridlife(*arguments, log=log, **options) as command:
        return command.process.wait(900), command.output
