"""The function behind each action. Only workers import this, since it loads the whole library."""

from collections.abc import Callable

from lyssa.web.job import Job
from lyssa.web.pages import explore, fit, forecast, plan

HANDLERS: dict[str, Callable[[Job], None]] = {
    "explore/choose": explore.choose,
    "explore/numbers": explore.numbers,
    "explore/curves": explore.curves,
    "explore/theory": explore.theory,
    "explore/save": explore.save,
    "explore/report": explore.report,
    "fit/read": fit.read,
    "fit/choose": fit.choose,
    "fit/estimate": fit.estimate,
    "forecast/files": forecast.files,
    "forecast/run": forecast.run,
    "plan/load": plan.load,
    "plan/example": plan.example,
    "plan/files": plan.files,
    "plan/save": plan.save,
    "plan/attach": plan.attach,
    "plan/detach": plan.detach,
    "plan/compare": plan.compare,
    "plan/search": plan.search,
}
