"""What `sharpe optimize` prints: the answer first, then why, against what, and the proof."""

from sharpe.cli import output
from sharpe.report import allocation_tables as tables
from sharpe.report import explanation_tables
from sharpe.strategy import Assessment, Explanation

# The reasons of more assets than this would push the rest off the screen.
_MOST_REASONS = 20


def print_answer(assessment: Assessment, explanation: Explanation | None) -> None:
    result = assessment.result
    for notice in assessment.notices:
        if notice.severity == "grave":  # here too, since stdout may be all that is kept
            output.paragraph(f"{output.GRAVE} {notice}")
    output.paragraph(tables.headline(assessment))
    figures = (f"{label} {value}" for label, value in tables.key_figures(assessment))
    output.paragraph(". ".join(figures) + ".")
    if sample := tables.sample_note(assessment):
        output.paragraph(sample)
    _print(tables.weights(assessment), titled=False)

    reasons = tables.reasons(assessment)
    output.definitions(reasons.title, reasons.rows[:_MOST_REASONS])
    if len(assessment.reasons) > _MOST_REASONS:
        output.say("--report and --json give the reason for every asset.")
    if len(assessment.portfolios) > 1:
        _print(tables.comparison(assessment))
    _print(tables.losses(assessment))
    _print(tables.estimates(result))
    if explanation is None:
        _print(explanation_tables.binding_limits(result))
    else:
        for table in explanation_tables.explanation(explanation, result):
            _print(table)

    output.say()
    output.say(f"Certificate ({result.certificate.level}): {result.certificate.sentence}")
    for line in (*explanation_tables.solver_lines(result), *assessment.decision.reading):
        if line != sample:
            output.say(line)


def _print(table: tables.NotedTable, titled: bool = True) -> None:
    if table.rows:
        first, *others = table.headers
        # A table whose first column has no name is headed by its title, which saves a line.
        title = table.title if titled and first else ""
        output.table(title, [first or table.title, *others], table.rows)
        output.paragraph(" ".join(table.notes))
