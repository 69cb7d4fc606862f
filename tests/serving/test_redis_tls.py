"""A real Redis that speaks only TLS, with a certificate from an authority made for the test."""

import ssl
import subprocess
from contextlib import closing
from types import SimpleNamespace

import pytest
from celery.exceptions import OperationalError
from redis import RedisError

from benchmarks.caller import controls
from components.serving.backend import open_backend
from components.serving.cluster import celery_app
from components.serving.options import OptionError, Options
from components.serving.redis_tls import split_tls
from tests.serving.cluster import program, redis_server, worker_and_server
from tests.serving.support import free_port


@pytest.fixture(scope="module")
def redis(tmp_path_factory):
    folder, port = tmp_path_factory.mktemp("tls"), free_port()
    (folder / "empty.cnf").write_text("[req]\ndistinguished_name = name\n[name]\n")

    def certify(name, flags):
        command = (
            "req -x509 -config empty.cnf -newkey rsa:2048 -nodes -days 2 "
            f"-addext subjectKeyIdentifier=hash -subj /CN={name} -keyout {name}.key -out {name}.pem"
        )
        arguments = [program("openssl"), *f"{command} {flags}".split()]
        subprocess.run(arguments, cwd=folder, check=True, capture_output=True)

    certify("ca", "-addext basicConstraints=critical,CA:TRUE -addext keyUsage=keyCertSign")
    certify("redis", "-CA ca.pem -CAkey ca.key -addext subjectAltName=IP:127.0.0.1")
    flags = (
        *("--port", 0, "--tls-port", port, "--tls-auth-clients", "no"),
        *("--tls-cert-file", folder / "redis.pem", "--tls-key-file", folder / "redis.key"),
    )
    with redis_server(port, folder, *flags):
        yield SimpleNamespace(url=f"rediss://127.0.0.1:{port}/0", ca=str(folder / "ca.pem"))


def options(url):
    return Options(redis_url=url, secret="s" * 32)


def reach_broker(app):
    with app.connection_for_write() as connection:
        return connection.ensure_connection(max_retries=0).default_channel.client.ping()


def assert_all_clients_connect(url):
    with open_backend(options(url)) as backend:
        backend.studies.put("key", [1])
        assert backend.studies.get("key") == [1]
        assert backend.manager.handle.backend.client.ping()
        assert reach_broker(backend.manager.handle)


def test_a_plain_url_trusts_the_system_s_authorities(redis, monkeypatch):
    monkeypatch.setenv("SSL_CERT_FILE", redis.ca)
    assert_all_clients_connect(redis.url)


@pytest.mark.parametrize(
    "query",
    [
        "ssl_ca_certs={ca}",
        "ssl_ca_certs={ca}&ssl_cert_reqs=required",
        "ssl_ca_certs={ca}&ssl_cert_reqs=CERT_REQUIRED",
        "ssl_cert_reqs=none",
    ],
)
def test_the_url_may_name_the_authority_or_the_check_in_either_spelling(redis, query):
    assert_all_clients_connect(f"{redis.url}?{query.format(ca=redis.ca)}")


@pytest.mark.parametrize(
    ("host", "query", "reason"),
    [
        ("127.0.0.1", "", "unable to get local issuer"),
        ("localhost", "?ssl_ca_certs={ca}", "not valid for 'localhost'"),
    ],
    ids=["unknown authority", "another host"],
)
def test_an_untrusted_certificate_is_refused_by_every_client(redis, host, query, reason):
    url = redis.url.replace("127.0.0.1", host) + query.format(ca=redis.ca)
    with pytest.raises(OptionError, match=f"not trusted: .*{reason}"), open_backend(options(url)):
        pass
    with closing(celery_app(options(url))) as app:  # as if Redis had been away at the start
        with pytest.raises(OperationalError, match=reason):
            reach_broker(app)
        with pytest.raises(RedisError, match=reason):
            app.backend.client.ping()


def test_other_options_and_the_password_stay_in_the_url():
    assert split_tls("rediss://:p%40ss@127.0.0.1/2?socket_timeout=9&ssl_check_hostname=false") == (
        "rediss://:p%40ss@127.0.0.1/2?socket_timeout=9",
        {"ssl_cert_reqs": ssl.CERT_REQUIRED, "ssl_check_hostname": False},
    )


@pytest.mark.parametrize(
    ("url", "error"),
    [
        ("rediss://127.0.0.1?ssl_cert_reqs=maybe", "must be required or optional or none"),
        ("rediss://127.0.0.1?ssl_ca_certs=absent.pem", "there is no file absent.pem"),
        ("redis://127.0.0.1?ssl_cert_reqs=required", "ssl_cert_reqs needs rediss://"),
        ("rediss://127.0.0.1:port", "its port or one of its options cannot be read"),
    ],
)
def test_a_bad_url_is_explained(url, error):
    with pytest.raises(OptionError, match=error):
        split_tls(url)


@pytest.mark.slow
def test_a_study_runs_on_a_worker_over_tls(redis):
    with worker_and_server(redis.url, SSL_CERT_FILE=redis.ca) as (_, caller):
        assert caller.result(caller.study(controls("nw1", step_deg=45))).settings.step_deg == 45
