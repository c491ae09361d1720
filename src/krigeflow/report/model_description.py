"""A fitted model as the entries of `model.json`."""

from krigeflow.analysis.variance_shares import Ageing
from krigeflow.mean.drift import Drift
from krigeflow.mean.effects import slope
from krigeflow.mean.trend import powers
from krigeflow.model.recipe import Recipe
from krigeflow.posterior.posterior import Posterior
from krigeflow.predictive.calibration import FEATURES
from krigeflow.quantile_table import SCORES
from krigeflow.readings.places import DEPTH
from krigeflow.readings.rounds import spell_day
from krigeflow.report.model_file import (
    FORMAT_VERSION,
    CalibrationEntry,
    CandidateEntry,
    ClusterEntry,
    DriftEntry,
    MemberEntry,
    ModelFile,
    SecondaryEntry,
    SuspectEntry,
    TimeEntry,
    TrendEntry,
    VariogramEntry,
)
from krigeflow.survey.record import Survey


def describe_model(model: Posterior, survey: Survey, covariates: tuple[str, ...]) -> ModelFile:
    found = model.suspects
    return ModelFile(
        format_version=FORMAT_VERSION,
        variable=survey.name,
        unit=survey.unit,
        crs=survey.crs,
        covariates=list(covariates),
        sites=model.sites,
        floor=model.choice.bounds.floor,
        ceiling=model.choice.bounds.ceiling,
        suspects=[
            SuspectEntry(x=x, y=y, value=value, neighbours=(low, high))
            for (x, y), value, low, high in zip(found.coords, found.values, found.low, found.high, strict=True)
        ],
        time=describe_time(model),
        secondary=describe_secondary(model),
        validation=model.scores,
        members=[_member(each, covariates) for each in model.classes or (model,)],
        candidates=[
            CandidateEntry(
                description=str(c.recipe),
                recipe=_choices(c.recipe, model),
                scores=c.scores,
                weight=c.recipe == model.choice.recipe,
            )
            for c in model.choice.candidates
        ],
    )


def describe_recipe(model: Posterior) -> str:
    if model.skill is None:
        return str(model.choice.recipe)
    observation = (
        "each class against the rest" if model.classes else type(model.choice.held_out.truth).__name__ + " counts"
    )
    return f"{observation}, {model.choice.recipe}"


def describe_time(model: Posterior) -> TimeEntry | None:
    rounds, ageing = model.rounds, Ageing.of(model.model)
    if rounds is None:
        return None
    return TimeEntry(
        rounds=len(rounds),
        first=spell_day(rounds.starts[0]),
        last=spell_day(rounds.ends[-1]),
        interval_days=rounds.interval,
        lasting_share=ageing.lasting_share if ageing else None,
        passing_days=ageing.passing_days if ageing else None,
        seasonal_share=ageing.seasonal_share if ageing and ageing.peak else None,
        peak=ageing.peak if ageing else None,
    )


def describe_secondary(model: Posterior) -> list[SecondaryEntry]:
    found = {
        each.name: SecondaryEntry(
            name=each.name,
            used=each.is_used,
            on_the_map=each.serves_the_map,
            transform=each.transform,
            gain_on_the_map=each.on_the_map,
            gain_at_sites=each.at_sites,
        )
        for each in model.choice.gains
    }
    return [*found.values(), *(SecondaryEntry(name=name, used=False) for name in model.secondary if name not in found)]


def _choices(recipe: Recipe, model: Posterior) -> dict[str, object]:
    return {"outliers": model.outliers.rule} | recipe.choices()


def _member(model: Posterior, covariates: tuple[str, ...]) -> MemberEntry:
    member, calibration = model.model, model.choice.calibration
    trend, surface, anchors = member.trend, member.surface, []
    if (field := surface.field) is not None:
        columns = {"x": field.anchors[:, 0], "y": field.anchors[:, 1]} | field.layers(field.parameters)
        if member.statistics is not None:
            columns |= {"mean": member.statistics.mean, "variance": member.statistics.variance}
        anchors = [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
    return MemberEntry(
        weight=1.0,
        recipe=_choices(member.recipe, model),
        outliers_dropped=len(model.outliers.dropped),
        transform=member.transform,
        trend=TrendEntry(
            degree=trend.degree,
            centre=trend.centre.tolist(),
            axes=trend.axes.tolist(),
            powers=powers(trend.degree),
            coefficients=trend.coefficients.tolist(),
            outline=(trend.outline + trend.centre).tolist(),
        ),
        drift=_drift(member.drift, covariates) if member.drift else None,
        clusters=[
            ClusterEntry(
                cluster=k + 1,
                sites=len(sites := surface.residuals.take(surface.labels == k).by_site()),
                centre=sites.coords.mean(axis=0).tolist(),
                variogram=VariogramEntry.of(fit.variogram),
                cost=fit.cost,
                progress=list(fit.progress),
                mann_kendall=check,
            )
            for k, (fit, check) in enumerate(zip(member.fits, member.checks, strict=True))
        ],
        anchors=anchors,
        time=Ageing.of(member),
        slopes=list(coregionalisation.slopes) if (coregionalisation := surface.commonest.coregionalisation) else [],
        depth_knee=next(
            (
                factor.coordinate.knee
                for part in surface.commonest.parts
                for factor in part.along
                if factor.axis == DEPTH
            ),
            None,
        ),
        calibration=CalibrationEntry(
            log_factor=dict(zip(FEATURES, calibration.coefficients.tolist(), strict=False)),
            errors=list(zip(SCORES.round(4).tolist(), calibration.shape.tolist(), strict=True)),
        ),
    )


def _drift(drift: Drift, names: tuple[str, ...]) -> DriftEntry:
    slopes, errors = zip(*(slope(drift, number) for number in drift.columns.kinds), strict=True)
    used = [names[number] for number in drift.columns.kinds]
    return DriftEntry(model="smooth", covariates=used, slopes=list(slopes), standard_errors=list(errors))
