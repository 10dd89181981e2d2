"""Everything that a page may ask for. pages/handlers.py has the function behind each."""

QUICK = frozenset(
    {
        "plan/load",
        "plan/example",
        "plan/save",
        "plan/files",
        "plan/attach",
        "plan/detach",
        "explore/choose",
        "explore/numbers",
        "explore/curves",
        "explore/theory",
        "explore/save",
        "fit/read",
        "fit/choose",
        "forecast/files",
    }
)
LONG = frozenset({"plan/compare", "plan/search", "explore/report", "fit/estimate", "forecast/run"})
