import base64
import gzip
import socket
from contextlib import ExitStack

import pytest
import urllib3

from pipeline.outputs.board import Board
from pipeline.service.web import WebServer
from sensors.errors import InputError
from tests.outputs.pages.samples import NOON_S, every_kind_of_row, plant

ROUTES = ["/", "/api/zones", "/api/zones/a", "/metrics", "/page/zones", "/page/zones/a", "/static/live.js"]
TOKEN = "sé:cret"


@pytest.fixture
def serve():
    with ExitStack() as stack:

        def start(problem=None, **web):
            board = Board(plant(web=web), lambda: NOON_S)
            board.add(every_kind_of_row())
            server = WebServer(board.config.web, board, lambda: problem, lambda: b"up 1\n")
            stack.callback(server.stop)
            server.start()
            return server.url

        yield start


@pytest.fixture
def token(monkeypatch):
    monkeypatch.setenv("WEB_TOKEN", TOKEN)
    return {"env": "WEB_TOKEN"}


def get(url, method="GET", **headers):
    headers = {name.replace("_", "-"): value for name, value in headers.items()}
    return urllib3.request(method, url, headers=headers, retries=False, decode_content=False, timeout=60)


def test_the_default_is_loopback():
    assert type(plant().web)().listen == "127.0.0.1:8080"


def test_zones_are_a_list_under_the_names_of_the_results(serve):
    url = serve()
    zones = get(f"{url}/api/zones").json()
    names = "time zone alpha alpha_sd alpha_uncertainty alpha_source our our_sd do do_raw ote otr_kg_h kla_per_h sote"
    assert zones[0].keys() >= {*names.split(), "airflow", "steady", "alpha_steady", "our_steady"}
    assert [(zone["zone"], zone["alpha"]) for zone in zones] == [("a", 0.612), ("b", None)]
    assert get(f"{url}/api/zones/a").json() == zones[0]


def test_metrics_are_passed_on_as_prometheus_text(serve):
    reply = get(f"{serve()}/metrics")
    assert (reply.data, reply.headers["Content-Type"]) == (b"up 1\n", "text/plain; version=0.0.4; charset=utf-8")


@pytest.mark.parametrize(("problem", "status", "body"), [(None, 200, b"ok\n"), ("it stalled", 503, b"it stalled\n")])
def test_healthz_says_what_is_wrong(serve, problem, status, body):
    reply = get(f"{serve(problem)}/healthz")
    assert (reply.status, reply.data) == (status, body)


def test_nothing_can_be_written_and_no_file_can_be_asked_for(serve):
    url = serve()
    assert {get(f"{url}/api/zones", method).status for method in ("POST", "PUT", "PATCH", "DELETE")} == {405}
    missing = ["/api/zones/nowhere", "/page/zones/_service", "/static/%2e%2e%2fassets.py", "/static/style.css", "/%ff"]
    assert {get(url + path).status for path in missing} == {404}


def test_a_token_guards_all_but_healthz(serve, token):
    url = serve("the broker at 10.0.0.7 is away", token=token)
    basic = "Basic " + base64.b64encode(f"anyone:{TOKEN}".encode()).decode()
    for route in ROUTES:
        for wrong in ("", "Bearer", "Bearer wrong", "Basic é", "Basic Og==", TOKEN.encode()):
            assert get(url + route, Authorization=wrong).status == 401
        for right in (f"Bearer {TOKEN}".encode(), basic):
            reply = get(url + route, Authorization=right)
            assert reply.status == 200
            assert TOKEN.encode() not in reply.data
    assert get(f"{url}/healthz").data == b"failing\n"
    assert b"10.0.0.7" in get(f"{url}/healthz", Authorization=basic).data


def test_a_missing_token_stops_the_start(serve):
    with pytest.raises(InputError, match=r"web\.token: the environment variable NOT_SET"):
        serve(token={"env": "NOT_SET"})


def test_a_taken_port_is_named(serve):
    address = serve().removeprefix("http://")
    with pytest.raises(InputError, match=f"web.listen: cannot listen on {address}: another program"):
        serve(listen=address)


@pytest.mark.parametrize(
    "listen", ["8080", ":8080", "localhost", "http://localhost:80", "a:65536", "a..b:80", "::1:80"]
)
def test_a_bad_address_gets_an_example(listen):
    with pytest.raises(InputError, match=r"web\.listen: give an address and a port, such as 127\.0\.0\.1:8080"):
        plant(web={"listen": listen})


def test_a_script_is_compressed_if_asked_and_not_sent_twice(serve):
    url = f"{serve()}/static/live.js"
    plain, packed = get(url), get(url, Accept_Encoding="gzip")
    assert gzip.decompress(packed.data) == plain.data
    assert get(url, If_None_Match=packed.headers["ETag"]).status == 304


def test_a_client_that_says_nothing_holds_up_no_other(serve):
    url = urllib3.util.parse_url(serve())
    with socket.create_connection((url.host, url.port)):
        assert urllib3.request("GET", f"{url}/healthz", timeout=10, retries=False).status == 200
