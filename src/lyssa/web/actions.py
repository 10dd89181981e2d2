"""Everything that a page may ask for. "plan/compare" is the function `compare` in pages/plan.py."""

QUICK = frozenset(
    {
        "plan/load",
        "plan/example",
        "plan/save",
        "plan/attach",
        "plan/detach",
        "explore/choose",
        "explore/numbers",
        "explore/curves",
        "explore/theory",
        "explore/save",
        "fit/read",
        "fit/choose",
    }
)
LONG = frozenset({"plan/compare", "plan/search", "explore/report", "fit/estimate"})
