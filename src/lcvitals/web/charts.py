"""What the pages' charts are drawn from. These routes belong to the pages, and are no part of the API."""

from typing import Annotated

from fastapi import APIRouter, Depends
from fastapi.responses import JSONResponse

from lcvitals.history import logbook
from lcvitals.service.columns.health import CLOCKS_DIFFER
from lcvitals.web import live, plots
from lcvitals.web.site import ThisSite

router = APIRouter(prefix="/charts", include_in_schema=False)


def _span(start: float | None = None, end: float | None = None) -> plots.Span:
    return (start, end) if start is not None and end is not None and start < end else plots.WHOLE_RUN


Span = Annotated[plots.Span, Depends(_span)]


@router.get("/live/{instrument:path}")
def live_chart(site: ThisSite, instrument: str, with_map: bool = False) -> JSONResponse:
    return JSONResponse(live.traces(live.station_of(site, instrument), with_map=with_map))


@router.get("/runs/{run_id}")
def run_chart(site: ThisSite, run_id: int, span: Span) -> JSONResponse:
    return JSONResponse(plots.of_result(*site.shown(site.revisions(run_id)[-1]), span))


@router.get("/uploads/{key}")
def upload_chart(site: ThisSite, key: str, span: Span) -> JSONResponse:
    return JSONResponse(plots.of_result(*site.uploads.get(key), span))


@router.get("/columns/{column:path}")
def trend_charts(site: ThisSite, column: str) -> JSONResponse:
    with site.reading() as connection:
        review = site.pipeline.reviewer.review(connection, site.config, column, site.now() + CLOCKS_DIFFER)
        events = [plots.clock_time(entry.time) for entry in logbook.entries(connection) if entry.column == column]
    return JSONResponse({"trends": plots.trends(review.series[:3]), "events": events})
