"""Brings the state of an earlier release's checkpoint up to today's schema."""

from collections.abc import Mapping
from typing import Any

from pdespec_runtime.network.schema import SavedRun

_STOPS = {
    "": None,
    "the residuals met the tolerance": "TOLERANCE_MET",
    "the residuals are as small as is useful": "RESIDUALS_SMALL",
    "its steps are taken": "STEPS_TAKEN",
    "more work no longer helps": "STALLED",
    "no damping gives a step that lowers the loss": "NO_DESCENT",
    "the line search found no lower loss": "LINE_SEARCH_FAILED",
}
"""Format 1 stored these very words, whatever a later release prints."""


def migrate(state: Mapping[str, Any], optimisers: list[str]) -> SavedRun:
    """`optimisers` are those of the spec's stages: format 1 did not name the last one."""
    return SavedRun.model_validate(state if "version" in state else _from_1(state, optimisers))


def _from_1(old: Mapping[str, Any], optimisers: list[str]) -> dict[str, Any]:
    steering, noise, learner = old["pace"], old["noise"], old["learner"]
    last = {"optimizer": optimisers[len(old["ends"])], "steps": old["steps"]}
    return {
        "data_digest": old["data"],
        "random": old["random"],
        "stages": [
            {"optimizer": end["optimizer"], "steps": end["steps"], "stop": _STOPS[end["reason"]]}
            for end in (*old["ends"], last | {"reason": old["finished"]})
        ],
        "extended_stage": old["extended"],
        "first_residuals": old["first"],
        "progress": {
            **{key: steering[key] for key in ("horizon", "restarts", "rescales", "scores")},
            "loss": old["loss"],
            "points_fixed": steering["settled"],
            "score_at_growth": steering["before_growth"],
            "next_move": "FIX_POINTS" if old["move"] == "SETTLE" else old["move"],
        },
        "data_weights": {
            "factors": noise["emphasis"],
            "factors_before": noise["undo"],
            "lowest_misfits": noise["misfits"],
            "slack_before": noise["slack"],
            "at_limit": noise["blocked"],
        },
        "network": old["network"],
        "sampling": {
            "pools": [
                {"points": pool["points"], "drawn": pool["rows"], "attention": pool["attention"]}
                for pool in learner["sampler"]["pools"]
            ],
            "draws": learner["sampler"]["draws"],
            "steps_since_draw": learner["since_draw"],
            "redraws": learner["redraws"],
            "point_weights": learner["attention"],
        },
        "optimiser": learner["optimiser"],
        "best": {
            **{k: old["readings"][-1][k] for k in ("residuals", "fitted", "physics", "score")},
            "network": old["best"],
            "descent": [{k: each[k] for k in ("values", "remaining")} for each in old["readings"]],
        },
    }
