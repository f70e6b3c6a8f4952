"""SBSP: scenario-based stochastic programming, in SCP-opt's policy class.

minimise    the mean objective over sampled wind, over u_k = U0_k + F1ᵀ Z_k  (+ F2ᵀ Z_k²)
subject to  every limit at every sample of every scenario
"""

import numpy as np

from itoagc_agents.design import design_model
from itoagc_agents.optimisation.plan import Plan
from itoagc_agents.optimisation.planner import Planner
from itoagc_agents.optimisation.sample_spread import SampleSpread
from itoagc_agents.optimisation.storage import with_charge
from itoagc_agents.planned import PlannedPolicy, PolicyClass
from itoagc_agents.programs.choice import Amend, Solver, wants_cvxpy
from itoagc_gym import Case, CaseSource, InputError, LinearModel, episode_seeds
from itoagc_gym.common.arrays import Floats
from itoagc_gym.common.threads import one_thread
from itoagc_gym.simulation.seeds import generators, require_count
from itoagc_gym.simulation.stream import whole_episodes
from itoagc_gym.wind.moments import require_fourth_moments

_MAX_KICKS = 100_000_000
_REMEDY = "Widen the limits, or use MPC, which breaks them as little as it can."


class SBSP(PlannedPolicy):
    """`seed` picks the draw of scenarios, from a stream that no evaluation uses.

    `solver="cvxpy"` solves the plain statement, which `amend` may change first.
    `max_rounds` replaces the fast solver's own bound on its work.
    """

    def __init__(
        self,
        case: CaseSource,
        scenarios: int = 100,
        *,
        seed: int = 0,
        policy: PolicyClass = "affine",
        solver: Solver = "fast",
        amend: Amend | None = None,
        max_rounds: int | None = None,
    ) -> None:
        super().__init__(case)
        is_quadratic, is_plain = self._is_quadratic(policy), wants_cvxpy(solver, amend)
        if is_quadratic:
            require_fourth_moments(self.case.farms.laws)
        with one_thread():
            model, who = design_model(self.case, "wind"), f"SBSP({scenarios})"
            kicks = scenario_kicks(self.case, scenarios, seed)
            wind = _wind_paths(model, kicks)
            features = np.concatenate([wind, wind**2], axis=2) if is_quadratic else wind
            if is_plain:
                from itoagc_agents.programs.scenarios import sbsp_plan

                plan = sbsp_plan(model, kicks, _centred(features), amend, who)
            else:
                plan = _fast_plan(model, kicks, _centred(features), max_rounds, who)
            self._adopt(plan, features.mean(axis=1))


def _fast_plan(
    linear: LinearModel, kicks: Floats, features: Floats, max_rounds: int | None, who: str
) -> Plan:
    model = with_charge(linear)
    no_load_steps = np.zeros((len(kicks), model.case.schedule.unannounced))
    drive = np.hstack([model.announced, no_load_steps, kicks.mean(axis=1)])
    planner = Planner(model, drive, max_rounds)
    spread = SampleSpread(model, _centred(kicks), features) if features.size else None
    return planner.solve(who, _REMEDY, spread)


def scenario_kicks(case: Case, scenarios: int, seed: int) -> Floats:
    """(steps, scenarios, kicks), drawn from the wind's law."""
    require_count("scenarios", scenarios)
    farms, samples = case.without_replay().farms, case.steps * case.settings.time.samples_per_step
    per_scenario = samples * farms.substeps_per_sample * max(len(farms), 1)
    if scenarios * per_scenario > _MAX_KICKS:
        raise InputError(
            f"This case has room for {_MAX_KICKS // per_scenario:,} scenarios, not {scenarios:,}. "
            "SCPOpt needs none."
        )
    rngs = generators(episode_seeds(seed, scenarios, "scenarios"))
    kicks = whole_episodes(farms, rngs, samples).swapaxes(0, 1)
    return kicks.reshape(scenarios, case.steps, kicks[0].size // case.steps).swapaxes(0, 1)


def _wind_paths(model: LinearModel, kicks: Floats) -> Floats:
    """Each scenario's wind at the start of each step."""
    wind = model.case.plant.wind
    paths = np.zeros((*kicks.shape[:2], wind.stop)) + model.start[wind]
    kicked = model.E[wind, model.E.shape[1] - kicks.shape[2] :]
    for step in range(len(kicks) - 1):
        paths[step + 1] = paths[step] @ model.F[wind, wind].T + kicks[step] @ kicked.T
    return paths


def _centred(values: Floats) -> Floats:
    return np.asarray(values - values.mean(axis=1, keepdims=True))
