"""Words for the chance of a limit. A plan never calls the holder safe without a figure."""

from oxyplan.messages import Message, Phrase
from oxyplan.safety.proposal import Proposal

_NO_LOSS = Phrase(
    "headline.no_loss_expected",
    "No loss is expected, and the chance that the holder touches a limit is {chance}.",
)
_CHANCE = Phrase("explain.limit_chance", "The chance that the holder touches a limit is {chance}.")
_NO_LOSS_ANYWHERE = Phrase(
    "headline.no_loss_expected_anywhere",
    "No loss is expected, and the chance that any header touches a limit is {chance}.",
)
_CHANCE_ANYWHERE = Phrase(
    "explain.limit_chance_anywhere", "The chance that any header touches a limit is {chance}."
)
_ABOUT = Phrase("chance.about", "about {chance:share}")
_UNDER = Phrase("chance.under", "under {chance:share}")
_OVER = Phrase("chance.over", "over {chance:share}")
_STEPS = 10


def explanation_with_chance(proposal: Proposal) -> tuple[str, ...]:
    plan, chance = proposal.plan, proposal.limit_chance
    if chance is None:
        return plan.explanation
    headline, *rest = plan.explanation
    several = any(header.gasholder for header in proposal.case.headers)
    if plan.status == "optimal":
        return (_NO_LOSS_ANYWHERE if several else _NO_LOSS)(chance=_rounded(chance)), *rest
    return headline, (_CHANCE_ANYWHERE if several else _CHANCE)(chance=_rounded(chance)), *rest


def _rounded(chance: float) -> Message:
    steps = round(chance * _STEPS)
    if steps == 0:
        return _UNDER(chance=0.5 / _STEPS)
    return _ABOUT(chance=steps / _STEPS) if steps < _STEPS else _OVER(chance=1 - 0.5 / _STEPS)
