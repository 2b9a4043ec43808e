"""MLflow's UI, served on loopback from the study's store."""

import os
import socket
import subprocess
import sys
import time
import webbrowser
from contextlib import suppress

import psutil

from gridlife.core.errors import InputError
from gridlife_jobs.common.console import progress, say
from gridlife_jobs.common.errors import EngineError
from gridlife_jobs.common.redaction import without_secrets
from gridlife_jobs.engines.mlflow_client import MLFLOW_DEFAULTS
from gridlife_jobs.engines.mlflow_sqlite import follow_move
from gridlife_jobs.engines.mlflow_store import scheme_of, store_of
from gridlife_jobs.study import Study

_HOST = "127.0.0.1"


def show_ui(study: Study, port: int, open_browser: bool) -> None:
    """Serve MLflow's UI until Ctrl-C. A tracking server has its own UI, and then only its address is printed."""
    store = store_of(study)
    if store.artifacts is None:
        is_web_address = scheme_of(store.uri) in ("http", "https")
        _announce(without_secrets(store.uri), open_browser and is_web_address)
        if not is_web_address:
            say("Open this store's UI from its platform's own pages.")
        return
    if store.file and not store.file.exists():
        raise InputError(f"{store.file}: no MLflow store yet. Run `gridlife forecast` first, or give --lake.")
    follow_move(study)
    try:
        socket.create_server((_HOST, port)).close()
    except OSError as error:
        raise InputError(f"--port {port}: {os.strerror(error.errno or 0)}. Give another.") from None
    # The URI goes in the environment, where no list of processes shows its password.
    settings = {"MLFLOW_BACKEND_STORE_URI": store.uri, "MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false"}
    flags = ["--host", _HOST, "--port", str(port), "--workers", "1", "--uvicorn-opts=--log-level=warning"]
    flags += ["--no-serve-artifacts", "--default-artifact-root", store.artifacts.as_uri()]
    server = psutil.Popen(
        [sys.executable, "-m", "mlflow", "server", *flags],
        env={**MLFLOW_DEFAULTS, **os.environ, **settings},
        stdout=subprocess.DEVNULL,
    )
    try:
        with suppress(KeyboardInterrupt):
            with progress("Starting MLflow"):
                while server.poll() is None and not _answers(port):
                    time.sleep(0.2)
            if server.poll() is None:
                _announce(f"http://{_HOST}:{port}", open_browser)
                say("Ctrl-C stops it.")
            raise EngineError(f"MLflow's server stopped, with status {server.wait()}.")
    finally:
        family = [*server.children(recursive=True), server] if server.poll() is None else []
        for process in family:
            with suppress(psutil.NoSuchProcess):
                process.terminate()
        psutil.wait_procs(family, timeout=10)


def _answers(port: int) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex((_HOST, port)) == 0


def _announce(address: str, open_browser: bool) -> None:
    print(address, flush=True)
    if open_browser:
        webbrowser.open(address)
