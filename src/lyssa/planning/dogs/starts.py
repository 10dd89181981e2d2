"""Draw the assumptions that runs start from, in the light of the district's history."""

import numpy as np

from lyssa.engine.ensembles.executors import Executor
from lyssa.planning.dogs.batches import Batch
from lyssa.planning.dogs.calibration import PILOT_RUNS, calibrate
from lyssa.planning.dogs.replay import Replays, replay
from lyssa.planning.dogs.trial import SimulatedDistrict, silence
from lyssa.planning.draws import Draws, draw, generator, subseed
from lyssa.planning.inputs.contents import Plan
from lyssa.vector import Vector

WEIGHED = ("population.", "disease.", "history.")
"""The tables of the assumptions that a record of cases bears on."""
TELLING_SILENCE = 3
"""Months without a case found, after which rabies is not taken to be there."""
_REPLAYS_A_RUN, _FEWEST_REPLAYS, _USUAL_REPLAYS, _REPLAY_WORK = 10, 300, 2000, 2.5e8


class Starts:
    def __init__(self, plan: Plan, fitted: Draws, seed: int, pool: Executor) -> None:
        """The plan has its areas laid out."""
        self.plan, self.fitted, self.district = plan, fitted, SimulatedDistrict.of(plan)
        own = subseed(seed, "calibration")
        pilot = draw(plan, fitted, PILOT_RUNS, own)
        self.calibration = calibrate(self.district, pilot, _seeds(own, PILOT_RUNS), pool)
        self.replays: Replays | None = None

    def learn_from_history(self, runs: int, seed: int, pool: Executor) -> None:
        own = subseed(seed, "history")
        if self.district.cases is not None:
            affordable = int(_REPLAY_WORK / self.batch(PILOT_RUNS, own).work(0))
            runs = max(min(max(_REPLAYS_A_RUN * runs, _USUAL_REPLAYS), affordable), _FEWEST_REPLAYS)
        self.replays = replay(self.batch(runs, own), pool)

    @property
    def silent_months(self) -> int:
        if self.district.cases is None:
            return 0
        last_found, end = silence(self.district.cases)
        return end - last_found

    @property
    def is_endemic(self) -> bool:
        """Whether the user says that rabies is there to stay, and the record does not object."""
        return not self.plan.rabies_free and self.silent_months < TELLING_SILENCE

    def batch(self, runs: int, seed: int) -> Batch:
        draws = dict(draw(self.plan, self.fitted, runs, seed))
        if self.replays is not None and self.district.cases is not None:
            rows = self.replays.sample(runs, generator(seed, "weights"))
            weighed = self.replays.batch.draws.items()
            draws |= {key: column[rows] for key, column in weighed if key.startswith(WEIGHED)}
        draws["saturation"] = self.calibration.saturation(draws)
        return Batch(self.district, draws, _seeds(seed, runs))


def _seeds(seed: int, runs: int) -> Vector:
    return generator(seed, "dogs").integers(2**62, size=runs, dtype=np.int64)
