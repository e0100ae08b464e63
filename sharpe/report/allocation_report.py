"""An assessment as one HTML page that needs no network and can be handed to a client."""

from sharpe.data.findings import row_name
from sharpe.report import allocation_tables as tables
from sharpe.report import explanation_tables
from sharpe.report.page import render
from sharpe.report.palette import colours
from sharpe.strategy.review.assessment import Assessment


def allocation_html(assessment: Assessment) -> str:
    """The allocation report: weights, reasons, comparison, losses, assumptions and proof.

    Args:
        assessment: What `sharpe.assess` returned.
    """
    from sharpe.report import allocation_charts as charts

    result, market, titles = assessment.result, assessment.market, assessment.titles
    others = assessment.assets.index.difference(tables.main_assets(assessment).index, sort=False)
    dated = market is not None and market.returns.index.inferred_type == "datetime64"
    return render(
        "allocation_report.html",
        assessment.settings,
        assessment=assessment,
        as_of=row_name(market.returns.index[-1]) if market and dated else None,
        headline=tables.headline(assessment),
        sample=tables.sample_note(assessment),
        key_figures=tables.key_figures(assessment),
        colours={titles[name]: colour for name, colour in colours(titles).items()},
        weights=tables.weights(assessment),
        reasons=tables.reasons(assessment),
        other_reasons=tables.reasons(assessment, others),
        comparison=tables.comparison(assessment),
        losses=tables.losses(assessment),
        assumptions=tables.assumptions(assessment),
        estimates=tables.estimates(result),
        binding=[
            explanation_tables.binding_scenarios(result),
            explanation_tables.binding_limits(result),
        ],
        solver=list(explanation_tables.solver_lines(result)),
        charts=charts,
    )
