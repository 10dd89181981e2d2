"""Run a page's action as a worker would, with no server."""

import base64
import json

import pytest

from lyssa.advice import worded_for
from lyssa.web.field_names import FIELDS
from lyssa.web.job import FieldError, Job


def perform(action, fields=(), argument="", **uploads):
    """What the action showed, filled in and offered, merged by name."""
    files = {
        field: {"name": name, "data": base64.b64encode(text.encode()).decode()}
        for field, (name, text) in uploads.items()
    }
    form, answers = json.dumps({"fields": dict(fields), "files": files, "argument": argument}), {}

    def send(show=(), fill=(), file=None, **_):
        answers.update(show, **dict(fill))
        if file:
            answers[file["name"]] = base64.b64decode(file["data"])

    with worded_for(FIELDS):
        action(Job.from_json(form.encode(), send))
    return answers


def refusal(*arguments, **uploads):
    with pytest.raises(FieldError) as caught:
        perform(*arguments, **uploads)
    return caught.value.field, caught.value.problem
