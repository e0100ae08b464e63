"""What `sharpe optimize` prints: the answer first, then why, against what, and the proof."""

from functools import partial

from sharpe.cli import output
from sharpe.report import allocation_tables as tables
from sharpe.report import explanation_tables
from sharpe.strategy import Assessment, Explanation
from sharpe.text import TextTable, aligned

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
    # An explanation has so many tables that the rules under their headers would take a screen.
    show = partial(_print, ruled=explanation is None)
    show(tables.weights(assessment))

    reasons = tables.reasons(assessment)
    output.definitions(reasons.title, reasons.rows[:_MOST_REASONS])
    if len(assessment.reasons) > _MOST_REASONS:
        output.say("--report and --json give the reason for every asset.")
    if len(assessment.portfolios) > 1:
        show(tables.comparison(assessment))
    show(tables.losses(assessment))
    show(tables.estimates(result))
    if explanation is None:
        show(explanation_tables.binding_limits(result))
    else:
        for table in explanation_tables.explanation(explanation, result):
            show(table)

    output.say()
    output.say(f"Certificate ({result.certificate.level}): {result.certificate.sentence}")
    solver = explanation_tables.solver_lines(result)
    for line in (*solver, *assessment.decision.reading):
        if line != sample:
            output.say(line)


def _print(table: TextTable, ruled: bool) -> None:
    if table.rows:
        # The title heads a first column that has no name, which saves a line.
        first, *others = table.headers
        header, rule, *rows = aligned([first or table.title, *others], table.rows)
        output.say("\n".join(["", header, *[rule] * ruled, *rows]))
        output.paragraph(" ".join(table.notes))
