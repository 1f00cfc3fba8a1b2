"""Fits a position's edges, and tries the result against the profile in use.

It runs as a process of its own, `python -m monitor.refit.trial`, with a Request on stdin and an
Outcome on stdout: a fit takes seconds of a core, which acquisition must not wait for.
"""

import sys
from collections.abc import Sequence
from statistics import fmean, median

from models.errors import ModelError
from models.wear.factory import EstimatorOptions, make_estimator
from models.wear.fitting import fit_profile
from models.wear.options import USUAL_LIMIT_MM
from models.wear.profile import Profile, named_profile
from models.wear.training import ToolRecord
from monitor.errors import InputError
from monitor.refit.exchange import Candidate, Outcome, Request
from monitor.refit.records import tool_records
from monitor.store.reader import JournalReader

__all__ = ["try_fit"]

_UNSEEN_EDGES = 2  # that the profile in use was not fitted on; one could be luck
_BETTER, _LEAST_GAIN_MM = 0.9, 0.002
_USEFUL = 1 / 3  # of the limit: with a greater error, millimetres would mislead


def try_fit(request: Request) -> Outcome:
    try:
        in_use = named_profile(request.in_use)
        records = tool_records(JournalReader(request.data_dir), request.edges)
        limit_mm = request.limit_mm or (in_use.limit_mm if in_use else _shops_limit_mm(request))
        fit = fit_profile(records, limit_mm, f"{request.position}, own")
    except (ModelError, InputError) as error:
        return Outcome(needs=f"No profile can be fitted yet: {error}.")
    seen = in_use.fitted_on if in_use else ()
    unseen = [r for r in records if r.name in fit.errors_mm and r.name not in seen]
    if (short := _UNSEEN_EDGES - len(unseen)) > 0:
        return Outcome(
            needs=f"{short} more finished edge{'s' * (short > 1)} with a reading will show "
            "whether a new fit beats the profile in use."
        )
    error_mm = fmean(fit.errors_mm[record.name] for record in unseen)
    in_use_mm = _error_mm(in_use, unseen, limit_mm) if in_use else None
    words = f"Fitted on {fit.profile.tools} edges, it is {error_mm:.3f} mm off on those left out"
    words += "" if in_use_mm is None else f", and the profile in use {in_use_mm:.3f} mm"
    if in_use_mm is not None and error_mm > min(_BETTER * in_use_mm, in_use_mm - _LEAST_GAIN_MM):
        return Outcome(needs=f"A new fit is not clearly better. {words}.")
    if error_mm > _USEFUL * limit_mm:
        return Outcome(needs=f"A fit is too rough to offer. {words}. Measure more edges.")
    summary = f"{words}. Its limit is {limit_mm:g} mm."
    if all(sum(time_min > 0 for time_min, _ in record.readings) < 2 for record in records):
        summary += " Early wear is a guess until some edges are measured in mid-life too."
    return Outcome(
        candidate=Candidate(
            profile_json=fit.profile.to_json(),
            edges=fit.profile.tools,
            error_mm=round(error_mm, 4),
            in_use_error_mm=in_use_mm and round(in_use_mm, 4),
            summary=summary,
            findings=list(fit.findings),
        )
    )


def _shops_limit_mm(request: Request) -> float:
    """With none set, it is the wear at which this shop calls an edge worn."""
    worn = [edge.readings[-1][1] for edge in request.edges if edge.reason == "worn"]
    last = worn or [edge.readings[-1][1] for edge in request.edges]
    return min(max(round(median(last), 2), 0.05), USUAL_LIMIT_MM)


def _error_mm(profile: Profile, records: Sequence[ToolRecord], limit_mm: float) -> float | None:
    """The mean over edges, never shown their readings. None if it mostly gives no millimetres."""
    errors = []
    for record in records:
        estimator = make_estimator(EstimatorOptions(limit_mm=limit_mm), profile)
        said = {cut.time_min: estimator.update(cut).wear_mm for cut in record.cuts}
        own = [abs(got - mm) for at, mm in record.readings if (got := said.get(at)) is not None]
        errors += [fmean(own)] if own else []
    return fmean(errors) if 2 * len(errors) > len(records) else None


if __name__ == "__main__":
    print(try_fit(Request.model_validate_json(sys.stdin.read())).model_dump_json())
