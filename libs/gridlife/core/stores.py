"""Connections to S3, Azure and Google object stores, through obstore, with retries and plain errors.

Endpoints and keys come from each machine's environment, so a path holds no secret and can go to any worker.
"""

import datetime as dt
import errno
import os
import re
import time
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

T = TypeVar("T")

SCHEMES = ("s3", "abfss", "gs")
#: obstore repeats a request that is refused or gets a 5xx. These attempts cover a reply that breaks off.
ATTEMPTS = 5
_REQUEST_RETRIES = 7
_VARIABLES = ("AWS_", "AZURE_", "AZURITE_", "GOOGLE_")
_ENDPOINT_VARIABLES = {
    "s3": ("AWS_ENDPOINT_URL_S3", "AWS_ENDPOINT_URL"),
    "abfss": ("AZURE_STORAGE_ENDPOINT",),
    "gs": ("GOOGLE_BASE_URL",),
}


class StoreError(OSError):
    """The store, and not one object, is at fault."""


def _endpoint(root: str) -> str | None:
    names = _ENDPOINT_VARIABLES[root.partition(":")[0]]
    return next((os.environ[name] for name in names if os.environ.get(name)), None)


def store_options(root: str) -> dict[str, str]:
    """The settings that delta-rs needs beside the environment. `root` is a bucket's or a container's URI."""
    options = {"max_retries": str(_REQUEST_RETRIES), "retry_timeout": "60s"}
    endpoint = _endpoint(root)
    if endpoint and endpoint.startswith("http:"):
        options["allow_http"] = "true"
    if endpoint and root.startswith("s3:"):
        region = os.environ.get("AWS_REGION") or os.environ.get("AWS_DEFAULT_REGION") or "us-east-1"
        options |= {"AWS_ENDPOINT_URL": endpoint, "AWS_REGION": region}
    return options


@cache
def _connect(root: str, process: int, environment: tuple[tuple[str, str], ...]) -> Any:
    """The last two arguments only key the cache. A forked worker must not share its parent's connections."""
    from obstore.store import from_url

    settings: dict[str, Any] = _s3_settings(root) if root.startswith("s3:") else {}
    endpoint = settings.get("endpoint") or _endpoint(root) or ""
    client: Any = {"connect_timeout": "5s", "read_timeout": "30s", "timeout": "10min"}
    if endpoint.startswith("http:"):
        client["allow_http"] = True
    if root.startswith("s3:") and (bundle := os.environ.get("AWS_CA_BUNDLE")):
        client["root_certificate"] = Path(bundle).read_bytes()
    retries: Any = {"max_retries": _REQUEST_RETRIES, "retry_timeout": dt.timedelta(seconds=60)}
    return from_url(root, client_options=client, retry_config=retries, **settings)


def _s3_settings(root: str) -> dict[str, Any]:
    """obstore reads keys from variables alone. boto3 also knows profiles and single sign-on, and finds the region."""
    options = store_options(root)
    if "AWS_ENDPOINT_URL" in options and os.environ.get("AWS_ACCESS_KEY_ID"):
        return {"endpoint": options["AWS_ENDPOINT_URL"], "region": options["AWS_REGION"]}
    import boto3
    from botocore.exceptions import BotoCoreError, ClientError
    from obstore.auth.boto3 import Boto3CredentialProvider

    try:
        session = boto3.session.Session()
        if session.get_credentials() is None:
            raise StoreError(f"{root}: no keys. Set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or AWS_PROFILE.")
        client = session.client("s3")
        try:
            reply = client.head_bucket(Bucket=root.removeprefix("s3://"))
        except ClientError as refusal:  # which names the region all the same
            reply = refusal.response
    except BotoCoreError as error:
        raise StoreError(f"{root}: {str(error).splitlines()[0]}") from None
    region = reply["ResponseMetadata"].get("HTTPHeaders", {}).get("x-amz-bucket-region") or client.meta.region_name
    # boto3 renews temporary keys ten minutes before they expire, so ours must be asked for more often than that.
    settings = {"region": region, "credential_provider": Boto3CredentialProvider(session, ttl=dt.timedelta(minutes=9))}
    if not re.search(r"//s3[.\w-]*\.amazonaws\.com$", client.meta.endpoint_url):
        settings["endpoint"] = client.meta.endpoint_url
    return settings


def request(root: str, name: str, call: Callable[[Any], T]) -> T:
    """What `call` gives with the store. It is repeated after a passing fault, and faults become those of files."""
    from obstore import exceptions

    environment = tuple(sorted(item for item in os.environ.items() if item[0].startswith(_VARIABLES)))
    try:
        return retried(lambda: call(_connect(root, os.getpid(), environment)), exceptions.GenericError)
    except (exceptions.AlreadyExistsError, exceptions.PreconditionError):
        raise FileExistsError(errno.EEXIST, "changed by another writer", name) from None
    except (exceptions.PermissionDeniedError, exceptions.UnauthenticatedError):
        raise StoreError(f"{name}: the store refused. Check the keys and their rights.") from None
    except (exceptions.BaseError, FileNotFoundError, ValueError) as error:
        raise _explained(root, name, error) from None


def retried(call: Callable[[], T], *faults: type[Exception]) -> T:
    """What `call` gives, after up to ATTEMPTS tries."""
    for attempt in range(1, ATTEMPTS):
        try:
            return call()
        except faults as error:
            if not _may_pass(str(error)):
                raise
        time.sleep(0.05 * 2**attempt)
    return call()


def _may_pass(message: str) -> bool:
    """A refusal will not pass, and neither will what has outlasted the library's own retries."""
    is_refusal = re.search(r"status code: 4(?!08|09|29)\d\d", message)
    return not is_refusal and f"after {_REQUEST_RETRIES} retries" not in message


def _explained(root: str, name: str, error: Exception) -> OSError:
    message = str(error).partition("\n\nDebug source")[0]
    if re.search(r"NoSuchBucket|ContainerNotFound", message):
        bucket = root.partition("://")[2].partition("@")[0]
        return FileNotFoundError(errno.ENOENT, f"there is no bucket {bucket!r}", name)
    if isinstance(error, FileNotFoundError):
        return FileNotFoundError(errno.ENOENT, "no such object", name)
    if status := re.search(r"status code: ((\d+)[^:]*)", message):
        mend = "Check the keys and their rights." if status[2] in ("401", "403") else "Run the job again later."
        return StoreError(f"{name}: the store answered {status[1]}. {mend}")
    if "error sending request" in message and (address := re.search(r"https?://[^/\s]+", message)):
        return StoreError(f"{name}: no store answers at {address[0]}. Check the endpoint and the keys' variables.")
    return StoreError(f"{name}: {message.splitlines()[0][:300]}")
