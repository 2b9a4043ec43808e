"""Connect to S3, Azure and Google object stores, through obstore, with retries and plain errors.

Endpoints and keys come from each machine's environment, so a path holds no secret and can go to any worker.
"""

import datetime as dt
import errno
import os
import re
import time
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

T = TypeVar("T")

SCHEMES = ("s3", "abfss", "gs")
#: obstore and delta-rs repeat a request that cannot be sent. These attempts cover a reply that breaks off.
ATTEMPTS = 5
#: A store that answers that it is busy is asked again for this long.
BUSY_WAIT_S = 60
_BUSY = r"status code: (408|429|50[0234])"
_FIRST_PAUSE_S = 0.1
_LONGEST_PAUSE_S = 5.0
#: These take the libraries a second or two.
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


@dataclass(frozen=True)
class _Access:
    """This says how a store is reached. obstore and delta-rs both get their settings from this."""

    endpoint: str | None
    region: str | None = None
    ca_bundle: str | None = None
    #: It gives the current keys of a profile or a role. None means that the keys are in the environment.
    key_provider: Callable[[], Any] | None = None

    @property
    def is_plain_http(self) -> bool:
        return (self.endpoint or "").startswith("http:")


def _cache_key() -> Hashable:
    """Return the key under which connections are kept.

    A forked worker must not share its parent's connections, and a change of the variables must take effect.
    """
    variables = sorted((name, value) for name, value in os.environ.items() if name.startswith(_VARIABLES))
    return os.getpid(), tuple(variables)


@cache
def _access(root: str, cache_key: Hashable) -> _Access:
    endpoint = _endpoint(root)
    if not root.startswith("s3:"):
        return _Access(endpoint)
    if endpoint and os.environ.get("AWS_ACCESS_KEY_ID"):
        region = os.environ.get("AWS_REGION") or os.environ.get("AWS_DEFAULT_REGION") or "us-east-1"
        return _Access(endpoint, region, _checked_bundle(os.environ.get("AWS_CA_BUNDLE")))
    return _access_by_boto3(root)


def _access_by_boto3(root: str) -> _Access:
    """Ask boto3 for the keys and the region.

    obstore reads keys from variables alone, and not from profiles or single sign-on.
    """
    import boto3
    import botocore.session
    from botocore.exceptions import BotoCoreError, ClientError
    from obstore.auth.boto3 import Boto3CredentialProvider

    try:
        profile = botocore.session.Session()
        ca_bundle = _checked_bundle(profile.get_config_variable("ca_bundle"))
        session = boto3.session.Session(botocore_session=profile)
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
    is_amazon = re.search(r"//s3[.\w-]*\.amazonaws\.com$", client.meta.endpoint_url)
    # boto3 renews temporary keys ten minutes before they expire, so ours must be asked for more often than that.
    key_provider = Boto3CredentialProvider(session, ttl=dt.timedelta(minutes=9))
    return _Access(None if is_amazon else client.meta.endpoint_url, region, ca_bundle, key_provider)


def _checked_bundle(path: str | None) -> str | None:
    if path and not Path(path).is_file():
        raise StoreError(f"{path}: no such file of certificates. Correct AWS_CA_BUNDLE, or the profile's ca_bundle.")
    return path or None


def store_options(root: str) -> dict[str, str]:
    """Return the settings that delta-rs needs beside the environment. `root` is a bucket's or a container's URI.

    They may hold temporary keys, so ask again for each table that is opened, and never log them.
    """
    access = _access(root, _cache_key())
    options = {
        "max_retries": str(_REQUEST_RETRIES),
        "retry_timeout": f"{BUSY_WAIT_S}s",
        "allow_http": "true" if access.is_plain_http else None,
        "certificate_path": access.ca_bundle,
    }
    if root.startswith("s3:"):
        options["AWS_ENDPOINT_URL"] = access.endpoint
        options["AWS_REGION"] = access.region
    # delta-rs finds and renews the keys of a profile or a role itself, but only for Amazon's own endpoints.
    if access.endpoint and access.key_provider:
        keys = access.key_provider()
        options["AWS_ACCESS_KEY_ID"] = keys["access_key_id"]
        options["AWS_SECRET_ACCESS_KEY"] = keys["secret_access_key"]
        options["AWS_SESSION_TOKEN"] = keys["token"]
    return {name: value for name, value in options.items() if value}


@cache
def _connect(root: str, cache_key: Hashable) -> Any:
    from obstore.store import from_url

    access = _access(root, cache_key)
    client: Any = {"connect_timeout": "5s", "read_timeout": "30s", "timeout": "10min"}
    if access.is_plain_http:
        client["allow_http"] = True
    if access.ca_bundle:
        client["root_certificate"] = Path(access.ca_bundle).read_bytes()
    settings: dict[str, Any] = {}
    if root.startswith("s3:"):
        found = {"endpoint": access.endpoint, "region": access.region, "credential_provider": access.key_provider}
        settings = {name: value for name, value in found.items() if value}
    retries: Any = {"max_retries": _REQUEST_RETRIES, "retry_timeout": dt.timedelta(seconds=BUSY_WAIT_S)}
    return from_url(root, client_options=client, retry_config=retries, **settings)


def request(root: str, name: str, call: Callable[[Any], T]) -> T:
    """Return what `call` gives with the store.

    It is repeated after a passing fault, and faults become those of files.
    """
    from obstore import exceptions

    try:
        return retried(lambda: call(_connect(root, _cache_key())), exceptions.GenericError)
    except (exceptions.AlreadyExistsError, exceptions.PreconditionError):
        raise FileExistsError(errno.EEXIST, "changed by another writer", name) from None
    except (exceptions.PermissionDeniedError, exceptions.UnauthenticatedError):
        raise StoreError(f"{name}: the store refused. Check the keys and their rights.") from None
    except (exceptions.BaseError, FileNotFoundError, ValueError) as error:
        raise _explained(root, name, error) from None


def retried(call: Callable[[], T], *faults: type[Exception]) -> T:
    """Return what `call` gives. A busy store gets BUSY_WAIT_S, and any other passing fault gets ATTEMPTS tries.

    The libraries' own backoff would wait as long for a mistyped endpoint as for a busy store, so it stays short.
    """
    failures = 0
    busy_since_s = None
    pause_s = _FIRST_PAUSE_S
    while True:
        try:
            return call()
        except faults as error:
            message = _unwrapped(error)
            if re.search(_BUSY, message):
                busy_since_s = time.monotonic() if busy_since_s is None else busy_since_s
                is_over = time.monotonic() - busy_since_s >= BUSY_WAIT_S
            else:
                failures += 1
                is_over = failures == ATTEMPTS or not _may_pass(message)
            if is_over:
                raise
        time.sleep(pause_s)
        pause_s = min(2 * pause_s, _LONGEST_PAUSE_S)


def _unwrapped(error: Exception) -> str:
    """Return an error's message on one line. delta-rs puts a coloured arrow on a new line for each colon."""
    return re.sub(r"\s*(\x1b\[\d+m)?↳(\x1b\[\d+m)?\s*", ": ", str(error))


def _may_pass(message: str) -> bool:
    """Return whether a fault is worth retrying.

    A refusal is not, nor is one that has outlasted the library's own retries.
    """
    return not re.search(rf"status code: 4\d\d(?<!409)|after {_REQUEST_RETRIES} retries", message)


def _explained(root: str, name: str, error: Exception) -> OSError:
    message = str(error).partition("\n\nDebug source")[0]
    if re.search(r"NoSuchBucket|ContainerNotFound", message):
        bucket = root.partition("://")[2].partition("@")[0]
        return FileNotFoundError(errno.ENOENT, f"there is no bucket {bucket!r}", name)
    if isinstance(error, FileNotFoundError):
        return FileNotFoundError(errno.ENOENT, "no such object", name)
    status = re.search(r"status code: ((\d+)[^:]*)", message)
    if status:
        mend = "Check the keys and their rights." if status[2] in ("401", "403") else "Run the job again later."
        return StoreError(f"{name}: the store answered {status[1]}. {mend}")
    if "InvalidCertificate" in str(error):
        variable = "AWS_CA_BUNDLE" if root.startswith("s3:") else "SSL_CERT_FILE"
        return StoreError(f"{name}: the store's certificate is not trusted. Name its authority's file in {variable}.")
    address = re.search(r"https?://[^/\s]+", message)
    if "error sending request" in message and address:
        return StoreError(f"{name}: no store answers at {address[0]}. Check the endpoint and the keys' variables.")
    return StoreError(f"{name}: {message.splitlines()[0][:300]}")
