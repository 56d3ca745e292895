"""Fills the page's template. Everything is escaped but the charts, which escape their own text."""

from datetime import UTC, datetime
from importlib.metadata import version

import jinja2

from gaitloop.report import formats, wording
from gaitloop.report.charts import chance_chart
from gaitloop.report.findings import Findings
from gaitloop.report.progress import compare
from gaitloop.report.timeline import Timeline
from gaitloop.report.visit import BORG_WARNING, MOMENTS, SCALES, Visit


def render(findings: Findings, visit: Visit | None) -> str:
    log, figures = findings.log, findings.figures()
    zero_s, zone = log.recorded[0].start_s, visit.started.tzinfo if visit else None
    # A time in UTC says nothing about where the visit was; this computer is then the better guess.
    zone = zone if visit and visit.started.utcoffset() else None

    def local(moment: float | datetime) -> datetime:
        stamp = moment if isinstance(moment, float) else moment.timestamp()
        return datetime.fromtimestamp(stamp, UTC).astimezone(zone)

    templates = jinja2.Environment(
        loader=jinja2.PackageLoader("gaitloop.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters |= {
        "number": formats.number,
        "percent": formats.percent,
        "duration": formats.duration,
        "counted": formats.counted,
        "p_value": formats.p_value,
        "elapsed": lambda time_s: formats.elapsed(time_s - zero_s),
        "clock": lambda moment, form="%H:%M:%S": local(moment).strftime(form),
        "date": lambda moment, form="%B %Y": f"{local(moment).day} {local(moment).strftime(form)}",
    }
    return templates.get_template("page.html").render(
        findings=findings,
        log=log,
        figures=figures,
        visit=visit,
        started=visit.started if visit else zero_s,
        protocols=list(dict.fromkeys(span.value for span in log.protocols)),
        decoders={
            (each.name, each.model_sha256): each for span in log.decoders for each in span.value
        }.values(),
        warnings=sorted(log.warnings.items(), key=lambda item: item[1][0].start_s),
        pretence=list(wording.pretence(findings)),
        cautions=list(wording.cautions(findings)),
        summary=list(wording.summary(findings, visit)),
        strips=Timeline(findings).strips(),
        chance_chart=chance_chart,
        progress=compare(visit, figures) if visit and visit.earlier else None,
        scales=SCALES,
        moments=MOMENTS,
        borg_warning=BORG_WARNING,
        version=version("gaitloop"),
    )
