"""The server and its workers: what they refuse, and how they stop."""

import asyncio
import http.client
import io
import json
import os
import signal
import socket
import subprocess
import sys
import time
from unittest.mock import Mock

import psutil
import pytest
from serving import served

import lyssa
from lyssa.web import actions, application, limits, plan_form
from lyssa.web import serve as server
from lyssa.web.pages.handlers import HANDLERS
from lyssa.web.workers import main
from lyssa.web.workers.pool import Workers
from lyssa.web.workers.process import WorkerProcess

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
        eventually(lambda: sum(child.cpu_percent(0.2) for child in workers) < 5)

        connection, response = ask(address, "/work/plan/compare", form(ENDLESS))
        assert b"Simulating" in response.readline()
        os.killpg(app.pid, signal.SIGINT)
        assert app.wait(60) == 0
        assert app.stderr.read() == ""
        assert not any(child.is_running() for child in workers)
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


@pytest.mark.skipif(os.name == "nt", reason="only POSIX collects an exit status just once")
def test_ending_a_dead_worker_leaves_its_status_to_the_watcher(monkeypatch, caplog):
    """The thread that waits for the worker is made to lose the race."""
    waitpid = os.waitpid

    def late(pid, options):
        if not options:
            time.sleep(0.5)
        return waitpid(pid, options)

    async def end_twice():
        process = await WorkerProcess.start()
        first = asyncio.create_task(process.end())
        await asyncio.sleep(0)
        time.sleep(0.2)
        await asyncio.gather(first, process.end())

    monkeypatch.setattr(os, "waitpid", late)
    asyncio.run(end_twice())
    assert caplog.messages == []


@pytest.mark.skipif(os.name == "nt", reason="Ctrl-C is sent as a POSIX signal")
def test_a_worker_ignores_ctrl_c_even_while_it_starts(tmp_path):
    (tmp_path / "form.json").write_bytes(form(ENDLESS))

    async def interrupted():
        before = set(psutil.Process().children())
        process = await WorkerProcess.start()
        [child] = set(psutil.Process().children()) - before
        child.send_signal(signal.SIGINT)
        process.orders.write(json.dumps({"action": "plan/save", "folder": str(tmp_path)}).encode())
        process.orders.close()
        answer = await process.answers.readline()
        await process.end()
        return answer

    assert "file" in json.loads(asyncio.run(interrupted()))


def test_a_job_is_stopped_at_the_memory_limit_and_the_next_one_runs(monkeypatch):
    async def two_jobs():
        workers = Workers()

        async def last_event(action):
            lines = workers.run(action, form(ENDLESS), asyncio.Event())
            return [json.loads(line) async for line in lines][-1]

        try:
            with monkeypatch.context() as patch:
                patch.setattr(limits, "MEMORY_BYTES", 50_000_000)
                stopped = await last_event("plan/compare")
            return stopped, await last_event("plan/save")
        finally:
            await workers.close()

    stopped, following = asyncio.run(two_jobs())
    assert "limit of 0.05 GB of memory" in stopped["error"] and following == {"done": True}


def test_every_route_has_its_handler():
    assert HANDLERS.keys() == actions.QUICK | actions.LONG


def test_a_job_that_runs_out_of_memory_says_so(tmp_path, monkeypatch, capsys):
    (tmp_path / "form.json").write_bytes(form({}))
    monkeypatch.setitem(HANDLERS, "plan/save", Mock(side_effect=MemoryError))
    main._perform("plan/save", tmp_path, answers := io.BytesIO())
    assert "ran out of memory" in json.loads(answers.getvalue())["error"]
    assert capsys.readouterr().err == ""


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
