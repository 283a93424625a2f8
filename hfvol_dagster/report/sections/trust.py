"""Which model to trust, in words."""

from hfvol_dagster.report.blocks import Answer, Section
from hfvol_dagster.report.choice import RECOMMENDED, Choice, is_rejected
from hfvol_dagster.report.words import counted, listed

FEW_SCORED = 250


def trust(choice: Choice) -> Section:
    answer = Answer(choice.model or "None yet", None, [why_this_model(choice)])
    return Section("trust", "Which model to trust?", "", answer=answer)


def why_this_model(choice: Choice) -> str:
    if choice.model is None:
        return "No model has a forecast."
    names = [score["model"] for score in choice.ranking]
    if choice.model not in names:
        why = "It is the recommended model" if choice.model == RECOMMENDED else "It is the first one listed"
        if choice.days_scored and not names:
            return f"{why}. {choice.why_unranked}"
        return f"{why}, but its forecasts have not been scored yet."
    place = names.index(choice.model)
    own, days = choice.ranking[place], counted(choice.ranking[place]["n"], "day")
    if len(names) == 1:
        return f"It is the only model scored, on {days}, so there is nothing to compare it with."
    if place == 0:
        sentences = [f"It made the best one-day forecasts of {len(names)} models over {days}."]
    else:
        why = "It is the recommended model" if choice.model == RECOMMENDED else "It is the best with a current forecast"
        sentences = [f"{why}, and ranks {place + 1} of {len(names)} over {days}; {names[0]} leads."]
    rejected = [score["model"] for score in choice.ranking if is_rejected(score)]
    peers = [name for name in names if name != choice.model and name not in rejected]
    if own["in_mcs"] is None:
        sentences.append("Whether the differences are more than chance could not be tested.")
    elif is_rejected(own):
        sentences.append("It is worse than the best by more than chance.")
    elif peers:
        others = listed(peers) if len(peers) <= 3 else f"{len(peers)} of the others"
        sentences.append(f"Its difference from {others} could be chance.")
    else:
        sentences.append("Every other model is worse by more than chance.")
    if RECOMMENDED in rejected and choice.model != RECOMMENDED:
        sentences.append(f"The usual choice, {RECOMMENDED}, is worse here by more than chance.")
    if own["n"] < FEW_SCORED:
        sentences.append("So few days are weak evidence.")
    return " ".join(sentences)
