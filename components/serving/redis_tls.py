"""TLS for a `rediss://` URL, with the same checks in all three clients.

Left to read the URL themselves, redis-py verifies, Celery's broker does not, and Celery's result
store refuses to start. So the options are taken out of the URL, and handed to each.
"""

import ssl
from contextlib import closing
from pathlib import Path
from typing import Any
from urllib.parse import parse_qsl, urlencode

from redis import RedisError
from redis.connection import parse_url

from components.serving.options import OptionError
from components.storage.redis_store import connect

_MODES = {"required": ssl.CERT_REQUIRED, "optional": ssl.CERT_OPTIONAL, "none": ssl.CERT_NONE}
_FILES = ("ssl_ca_certs", "ssl_certfile", "ssl_keyfile")


def split_tls(url: str) -> tuple[str, dict[str, Any]]:
    """The URL without its `ssl_` options, and those as redis-py takes them. Empty for redis://."""
    try:
        given = {name: value for name, value in parse_url(url).items() if name.startswith("ssl_")}
    except ValueError:  # its message may quote a part of the password
        raise OptionError("REDIS_URL: its port or one of its options cannot be read") from None
    if not url.startswith("rediss://"):
        if given:
            raise OptionError(f"REDIS_URL: {', '.join(given)} needs rediss://, not redis://")
        return url, {}
    for name in _FILES:
        if name in given and not Path(given[name]).is_file():
            raise OptionError(f"REDIS_URL: {name}: there is no file {given[name]}")
    spelled = given.pop("ssl_cert_reqs", "required")
    if (mode := _MODES.get(spelled.lower().removeprefix("cert_"))) is None:
        raise OptionError(
            f"REDIS_URL: ssl_cert_reqs must be {' or '.join(_MODES)}, got {spelled!r}"
        )
    checks_name = mode != ssl.CERT_NONE and given.get("ssl_check_hostname", True)

    address, _, query = url.partition("?")
    others = urlencode([pair for pair in parse_qsl(query) if not pair[0].startswith("ssl_")])
    tls = given | {"ssl_cert_reqs": mode, "ssl_check_hostname": checks_name}
    return f"{address}?{others}".removesuffix("?"), tls


def refuse_untrusted(url: str, tls: dict[str, Any]) -> None:
    """A Redis that is away may come back, but a certificate that fails will fail every time."""
    try:
        with closing(connect(url, **tls)) as redis:
            redis.ping()
    except RedisError as error:
        if isinstance(cause := error.__context__, ssl.SSLCertVerificationError):
            raise OptionError(
                f"REDIS_URL: the certificate of Redis is not trusted: "
                f"{cause.verify_message.rstrip('.')}. It must name the URL's host, and come from "
                "an authority that this system trusts or that ?ssl_ca_certs=PATH gives"
            ) from None
