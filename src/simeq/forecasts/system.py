"""One scenario's system: its relations, and their order in each period."""

from dataclasses import dataclass

from simeq.data.history import History
from simeq.errors import SimeqError, listed
from simeq.forecasts.inputs import Inputs
from simeq.forecasts.newton import Block
from simeq.forecasts.ordering import Order, ordered
from simeq.forecasts.relations import Builder, Relation
from simeq.forecasts.variables import Variables
from simeq.model.equations import Model
from simeq.moments.reduction import Moments
from simeq.study.spec import Forecasting, Roles, Scenario


@dataclass(frozen=True)
class Plan:
    blocks: list[Block]
    spare: list[Relation]  # not needed, but they must hold


class System:
    def __init__(
        self,
        forecasting: Forecasting,
        scenario: Scenario,
        roles: Roles,
        model: Model,
        moments: Moments,
        history: History,
    ) -> None:
        self.scenario, self.model = scenario, model
        self.variables, self.inputs = Variables(forecasting, roles, scenario), Inputs(history, scenario)
        self.builder = Builder(roles, model, moments, self.variables, self.inputs)
        self.relations = self.builder.relations(scenario)
        self.periods = range(self.inputs.first, self.inputs.last + 1)
        self._plans: dict[frozenset[str], Plan] = {}
        for period in self.periods:
            self.plan(period)
        self._require_known_lags(forecasting)

    def set_in(self, period: int) -> frozenset[str]:
        at = period - self.inputs.first + 1
        return frozenset(name for name, (_, periods) in self.relations.sets.items() if periods[at])

    def plan(self, period: int) -> Plan:
        if (chosen := self.set_in(period)) not in self._plans:
            active = [relation for relation in self.relations.standing if chosen.isdisjoint(relation.suspended_by)]
            order = ordered(
                [*(self.relations.sets[name][0] for name in sorted(chosen)), *active], self.variables.solved
            )
            self._require_complete(order, chosen, self.inputs.name(period))
            spare = [relation for relation in order.spare if relation.must_hold]
            self._plans[chosen] = Plan([Block(relations) for relations in order.blocks], spare)
        return self._plans[chosen]

    def _require_complete(self, order: Order, chosen: frozenset[str], period: str) -> None:
        if names := order.undetermined:
            remedy = "Add one, or give it a path with `set`."
            for name in sorted(chosen):
                if len(own := [each.label for each in self.relations.standing if name in each.suspended_by]) > 1:
                    remedy = f"Setting {name} suspends {' and '.join(own)}. Set {names[0]} too, or use `add`."
            if names[0] in self.variables.obstacles:
                derived, strangers = self.variables.obstacles[names[0]]
                remedy += f" If the definition of {derived} determines it, list {listed(strangers)} under `exogenous`."
            raise SimeqError(
                f"the system is incomplete: no equation or identity determines {listed(names)} in {period}. {remedy}"
            )
        for relation in order.spare:
            if relation.kind == "equation":
                raise self.overdetermined(f"no variable is left for {relation.label} to determine", chosen, period)

    def overdetermined(self, symptom: str, chosen: frozenset[str], period: str) -> SimeqError:
        suspending = {name for relation in self.relations.standing for name in relation.suspended_by}
        if idle := sorted(chosen - suspending):
            remedy = f"{idle[0]} is set, but is on the left of no equation or identity, so none is suspended."
        else:
            remedy = "List under `endogenous` every variable that the system determines."
        return SimeqError(f"the system is overdetermined in {period}: {symptom}. {remedy}")

    def _require_known_lags(self, forecasting: Forecasting) -> None:
        variables = self.variables
        for tree in forecasting.inherited if len(self.periods) > 1 and not self.scenario.is_static else ():
            names = [variables.name(node) for node in variables.under(tree)]
            if any(name in variables.used for name in names) and set(names).isdisjoint(variables.solved):
                raise SimeqError(
                    f"{tree.text} is under `lagged_endogenous`, but the system does not say whose past it is, so it "
                    f"has no value in {self.inputs.name(self.periods[1])}. Write it as L(x), or add an identity."
                )
