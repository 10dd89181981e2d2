"""The web app's routes and actions, the fields of its forms, and the keys of its answers."""

import base64
import json
import re
from collections import defaultdict
from pathlib import Path
from urllib.request import ProxyHandler, Request, build_opener

from serving import served

_PAGES = ["/", "/plan", "/explore", "/fit"]
_STATIC = ["app.css", "app.js", "jobs.js", "sliders.js", "typed.js", "work.js"]
_PLAN = {
    "years": "2",
    "population.people": "90000",
    "population.dogs": "8000",
    "strategies.0.name": "As now",
    "strategies.1.name": "Campaigns",
    "strategies.1.vaccination.0.coverage.owned": "70%",
    "runs": "20",
    "budget": "1000000",
}
_open = build_opener(ProxyHandler({})).open


def _forms():
    """Each action, with its fields and uploads."""
    text = Path("dogs.toml").read_text(encoding="utf-8")
    model = {"model": "own", "text": text, "opened": "own", "opened_text": text}
    fit = {
        **model,
        "column": "cases",
        "flow": "onset",
        "use.beta": "estimate",
        "likelihood": "poisson",
    }
    yield "plan/load", {}, {"plan_file": "plan-every-key.toml"}
    yield "plan/attach", {}, {"fit_file": "fitted.toml"}
    for action in ("example", "detach", "save", "compare", "search"):
        yield f"plan/{action}", _PLAN, {}
    for action in ("choose", "numbers", "curves", "theory", "save", "report"):
        yield f"explore/{action}", model, {}
    for action in ("read", "choose", "estimate"):
        yield f"fit/{action}", fit, {"table": "cases.csv"}


def observe():
    found = defaultdict(set)
    with served(Path.cwd()) as (_, address):
        for route in (*_PAGES, *(f"/static/{name}" for name in _STATIC)):
            with _open(address + route, timeout=60) as answer:
                found["GET"].add(route)
                if route in _PAGES:
                    found[f"GET {route} fields"] = _fields(answer.read().decode())
        for action, fields, uploads in _forms():
            place = f"POST /work/{action}"
            for event in _post(address, action, fields, uploads):
                assert "error" not in event, f"{place}: {event}"
                found[place] |= set(event) - {"progress"}  # which quick work may never send
                found[f"{place} fields"] |= _fields("".join(event.get("show", {}).values()))
                found[f"{place} fields"] |= set(event.get("fill", ()))
                if file := event.get("file"):
                    found[f"{place} file"] |= set(file)
                    found[f"{place} downloads"].add(file["name"])
        for event in _post(address, "fit/read", {}, {}):
            found["a refusal"] |= set(event)
    return found


def _fields(html):
    return set(re.findall(r'<(?:input|select|textarea)\b[^>]*?\sname="([^"]+)"', html))


def _post(address, action, fields, uploads):
    files = {
        field: {"name": name, "data": base64.b64encode(Path(name).read_bytes()).decode()}
        for field, name in uploads.items()
    }
    form = json.dumps({"fields": fields, "files": files, "argument": ""}).encode()
    request = Request(f"{address}/work/{action}", form, {"Content-Type": "application/json"})
    with _open(request, timeout=300) as answer:
        return [json.loads(line) for line in answer if line.strip()]
