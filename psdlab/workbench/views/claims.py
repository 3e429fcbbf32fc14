"""The checker's verdicts as the board shows them, in the words of their descriptions."""

from psdlab.proofs import Certificate
from psdlab.proofs.bounds import RankAnswer
from psdlab.proofs.description import Part
from psdlab.support import markup
from psdlab.workbench import measuring, ranking, verdicts
from psdlab.workbench.history import History
from psdlab.workbench.runner import Job
from psdlab.workbench.settings import Settings
from psdlab.workbench.views.scene import Json, explain


def on_display(history: History, replay: Job | None) -> Json:
    """`progress` stands apart, so that its ticking redraws no button."""
    is_replaying = replay is not None and replay.running
    settings = history.step.settings
    claims = [_claim(c, settings, is_replaying) for c in verdicts.claims_on_display(history)]
    progress = ""
    if replay is not None and is_replaying:
        progress = f"Replaying the computer proof: {replay.message or 'building its systems'}"
    elif replay is not None and replay.failure is not None:
        progress = f"The replay failed. {explain(replay.failure)}"
    return {"claims": claims, "progress": progress, "replaying": is_replaying}


def waiting_words(claim: verdicts.Proof) -> str:
    return f"Checking the {'certificate' if isinstance(claim, Certificate) else 'bounds'}…"


def _claim(claim: verdicts.Proof, settings: Settings, is_replaying: bool) -> Json:
    description = verdicts.description_of(claim)
    if description is None:
        return {"status": "unchecked", "headline": waiting_words(claim), "parts": [], "notes": []}
    parts = description.parts
    # The headline says all there is to say of a proved certificate.
    if isinstance(claim, Certificate) and description.status == "proved":
        parts = tuple(part for part in parts if part.notes)
    shown: Json = {
        "status": description.status,
        "headline": description.headline,
        "parts": [_part(part, is_replaying) for part in parts],
        "notes": list(map(markup.plain_text, description.notes)),
        "offer": None,  # a button for the first note
        "sequel": None,  # and one for the last
    }
    if isinstance(claim, RankAnswer):
        has_notes = description.notes or any(part.notes for part in parts)
        if has_notes and claim.tolerance is None and (offer := measuring.offer_for(settings)):
            shown["offer"] = ["rank_as_measured", offer]
        if effort := ranking.further_effort(claim):
            shown["sequel"] = ["rank_further", f"Go on with effort {effort:g}"]
    return shown


def _part(part: Part, is_replaying: bool) -> Json:
    actions = [["show_witness", "Show in X"]] if part.rows else []
    if part.needs_replay and not is_replaying:
        actions.append(["replay", "Replay it here"])
    return {
        "role": part.role,
        "status": part.status,
        "label": part.label,
        "reason": markup.plain_text(part.reason),
        "notes": list(map(markup.plain_text, part.notes)),
        "remedy": "" if part.needs_replay else part.remedy,
        "actions": actions,
        "witness": {"rows": part.rows, "columns": part.columns, "place": part.place},
    }
