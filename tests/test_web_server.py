"""The server and its workers: what they refuse, and how they stop."""

import asyncio
import http.client
import json
import os
import signal
import socket
import subprocess
import sys
import time

import psutil
import pytest
from serving import served

import lyssa
from lyssa.web import application, limits, plan_form, server
from lyssa.web.workers import Workers

ENDLESS = plan_form.STARTER | {"population.dogs": "900000000", "years": "50", "runs": "10000"}
JSON = {"Content-Type": "application/json"}


def ask(address, path, body=None, headers=JSON):
    connection = http.client.HTTPConnection(address.removeprefix("http://"), timeout=120)
    connection.request("GET" if body is None else "POST", path, body, headers)
    return connection, connection.getresponse()


def form(fields):
    return json.dumps({"fields": fields}).encode()


def eventually(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.1)


@pytest.mark.skipif(os.name == "nt", reason="Ctrl-C is sent as a POSIX signal")
def test_refusals_cancelling_and_ctrl_c(tmp_path):
    scratch = tmp_path / "scratch"
    scratch.mkdir()
    options = {"stderr": subprocess.PIPE, "env": os.environ | {"TMPDIR": str(scratch)}}
    with served(tmp_path, start_new_session=True, **options) as (app, address):
        assert ask(address, "/")[1].status == 200
        assert ask(address, "/", headers={"Host": "another-site.invalid"})[1].status == 400
        assert ask(address, "/static/../server.py")[1].status == 404
        assert ask(address, "/work/plan/_checked", b"{}")[1].status == 404
        assert (
            ask(address, "/work/plan/save", b"{}", {"Content-Type": "text/plain"})[1].status == 415
        )
        assert ask(address, "/work/plan/save", bytes(limits.REQUEST_BYTES + 1))[1].status == 413
        assert b"Reload the page" in ask(address, "/work/plan/save", b"[")[1].read()

        connection, response = ask(address, "/work/plan/compare", form(ENDLESS))
        assert b"Simulating" in response.readline()
        assert len(list(scratch.glob("lyssa-*"))) == 1
        response.close()
        connection.close()
        eventually(lambda: not list(scratch.glob("lyssa-*")))
        workers = psutil.Process(app.pid).children()
        eventually(lambda: sum(worker.cpu_percent(0.2) for worker in workers) < 5)

        connection, response = ask(address, "/work/plan/compare", form(ENDLESS))
        assert b"Simulating" in response.readline()
        os.killpg(app.pid, signal.SIGINT)
        assert app.wait(60) == 0
        assert app.stderr.read() == ""
        assert not any(worker.is_running() for worker in workers)
        assert not list(scratch.glob("lyssa-*"))


def test_long_work_waits_its_turn_and_is_stopped_at_the_limit(monkeypatch):
    monkeypatch.setattr(limits, "LONG_JOBS", 1)
    monkeypatch.setattr(limits, "LONG_SECONDS", 1)

    async def three_visitors():
        workers = Workers()

        async def visitor(action):
            lines = workers.run(action, form(ENDLESS), asyncio.Event())
            return [json.loads(line) async for line in lines]

        try:
            return await asyncio.gather(*map(visitor, ["plan/compare"] * 2 + ["plan/save"]))
        finally:
            await workers.close()

    first, second, quick = asyncio.run(three_visitors())
    assert "Waiting" in second[0]["status"]
    assert all("limit of 1 seconds" in events[-1]["error"] for events in (first, second))
    assert [next(iter(event)) for event in quick] == ["file", "done"]


def test_only_an_address_beyond_loopback_is_warned_of(command, monkeypatch):
    opened = []

    def run(listener, hosts, announce):
        opened.append((listener.getsockname()[0], hosts))
        announce()

    monkeypatch.setattr(application, "run", run)
    status, output, errors = command("serve", "--port", 0, "--no-browser")
    assert (status, errors, opened[0][0]) == (0, "", "127.0.0.1")
    assert "http://127.0.0.1:" in output

    class Pretended(socket.socket):
        def getsockname(self):
            return "0.0.0.0", 8765

    monkeypatch.setattr(server, "_listen", lambda host, port: Pretended())
    errors = command("serve", "--host", "0.0.0.0", "--no-browser")[2]
    assert "Warning: listening on 0.0.0.0" in errors
    assert opened[1][1] == ["*"]


def test_the_page_is_opened_on_a_free_port(command, monkeypatch):
    opened = []
    monkeypatch.setattr(application, "run", lambda listener, hosts, announce: announce())
    monkeypatch.setattr("webbrowser.open", opened.append)
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        status, _, errors = command("serve", "--port", port)
        assert status == 2
        assert "Choose another port" in errors
        monkeypatch.setattr(server, "_USUAL_PORT", port)
        output = command("serve")[1]
    eventually(lambda: opened)
    assert opened[0] in output
    assert f":{port}/" not in output


def test_without_the_extra_the_message_gives_the_command(monkeypatch):
    monkeypatch.delitem(sys.modules, "lyssa.web.application")
    monkeypatch.setitem(sys.modules, "uvicorn", None)
    with pytest.raises(lyssa.InputError, match=r'pip install "\.\[web\]"'):
        lyssa.serve()


def test_a_notebook_is_sent_to_the_terminal():
    async def cell():
        lyssa.serve(0, browser=False)

    with pytest.raises(lyssa.InputError, match="in a terminal"):
        asyncio.run(cell())
