"""How long the commands take. Run it alone: python benchmarks/commands.py [constant] [periodic]"""

import sys
import tempfile
from pathlib import Path

import measuring

import lyssa
from lyssa.formats.models.writer import model_text
from lyssa.model import units
from lyssa.model.expressions.parser import parse
from lyssa.model.reading.reading import reading_of
from lyssa.model.structure import with_rates


def villages(count: int, reach: int) -> str:
    """An illustrative ring of SEIV villages, each infected by those within `reach` of it."""
    initial, derived, flows, infected = [], [], [], []
    for v in range(count):
        S, E, I, V = (f"{letter}{v}" for letter in "SEIV")
        infected += [E, I]
        initial += [f"{S} = {900 + 10 * v}", f"{E} = 1", f"{I} = 0", f"{V} = 0"]
        near = sorted({(v + step) % count for step in range(-reach, reach + 1)} - {v})
        outside = " + ".join(f"I{other}" for other in near) or "0"
        derived.append(
            f'force{v} = "beta * ({I} + mixing * ({outside})) / ({S} + {E} + {I} + {V})"'
        )
        moves = {
            "births": [f"-> {S} : mu * {900 + 10 * v}"],
            "infection": [f"{S} -> {E} : force{v} * {S}"],
            "onset": [f"{E} -> {I} : rho * {E}"],
            "vaccination": [f"{S} -> {V} : theta * {S}", f"{V} -> {S} : omega * {V}"],
            "deaths": [f"{I} -> : delta * {I}", *(f"{c} -> : mu * {c}" for c in (S, E, I, V))],
        }
        flows += [f"{name}{v} = {routes}" for name, routes in moves.items()]
    values = (
        "beta = 160, mixing = 0.005, mu = 0.45, rho = 16.6, delta = 118, theta = 0.1, omega = 0.33"
    )
    head = f'format = 1\ntime_unit = "year"\ninfected = {infected}\ncontrols = ["theta"]'
    return "\n".join(
        [
            head,
            f"parameters = {{ {values} }}",
            "[initial]",
            *initial,
            "[derived]",
            *derived,
            "[flows]",
            *flows,
        ]
    )


def with_a_campaign(model: lyssa.Model) -> str:
    """A yearly round for 70% of the susceptible. With no immune class, it is a cull."""
    protection, moves = reading_of(model).protection, []
    for members in model.populations.values():
        immune = [name for name in members if name in protection.immune]
        moves += [f"{s} -> {v}" for s in members if s in protection.susceptible for v in immune[:1]]
    moves = moves or [f"{name} ->" for name in protection.susceptible]
    pulse = f"{{ at = 0, every = '1 year', move = {moves}, share = 0.7 }}"
    return f"{model_text(model)}\n[strategies.timed]\npulses = [{pulse}]\n"


def with_a_season(model: lyssa.Model) -> lyssa.Model:
    year = float(units.convert("year", model.time_unit))
    season = parse(f"1 + 0.5 * cos(2 * pi * t / {year})", ["t"])
    infections = reading_of(model).transmission.new_infections
    return with_rates(model, {index: season * model.flows[index].rate for index in infections})


def periodic(board: measuring.Scoreboard) -> None:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "model.toml")
        for name in lyssa.models():
            model = lyssa.load(name)
            seasonal = with_a_season(model)
            for label, text, strategy in (
                ("a yearly campaign", with_a_campaign(model), "timed"),
                ("a season", model_text(seasonal), None),
                ("both", with_a_campaign(seasonal), "timed"),
            ):
                path.write_text(text, "utf-8")
                if lyssa.analyze(lyssa.load(path), strategy=strategy).period is None:
                    sys.exit(f"{name} with {label} has no periodic R")
                cost = measuring.lyssa("analyze", path, *["--strategy", "timed"] * bool(strategy))
                board.at_most(f"analyze {name}, with {label}", cost.seconds, 5, "s")


def constant(board: measuring.Scoreboard) -> None:
    with tempfile.TemporaryDirectory() as folder:
        page = Path(folder, "page.html")
        measuring.lyssa("report", "wild-dogs", "-o", page, repeats=1)  # fills the caches
        board.at_most("--help", measuring.lyssa("--help", repeats=9).seconds, 0.3, "s")
        for name in lyssa.models():
            board.at_most(f"analyze {name}", measuring.lyssa("analyze", name).seconds, 3, "s")
            board.at_most(
                f"report {name}", measuring.lyssa("report", name, "-o", page).seconds, 10, "s"
            )
            board.at_most(f"prove {name}", measuring.lyssa("prove", name).seconds, 10, "s")
        cost = measuring.lyssa("reproduce", "-o", page, repeats=1)
        board.at_most("reproduce, with its page", cost.seconds, 45, "s")
        for label, reach in (("apart", 0), ("in a ring", 1), ("all linked", 15)):
            path = Path(folder, "villages.toml")
            path.write_text(villages(30, reach))
            cost = measuring.lyssa("analyze", path, "--json", repeats=1)
            board.at_most(f"analyze 120 compartments, {label}", cost.seconds, 20, "s")
            board.at_most("  its memory", cost.megabytes, 1024, "MB")


def main() -> None:
    board, parts = measuring.Scoreboard(), {"constant": constant, "periodic": periodic}
    for name in sys.argv[1:] or parts:
        parts[name](board)
    board.finish()


if __name__ == "__main__":
    main()
