"""A comparison in plain words and formatted cells, for the terminal and the page alike."""

from typing import NamedTuple

import pandas as pd

from jaxmurphy._utils.formatting import counted, describe_group, percent
from jaxmurphy.comparison.compare import Comparison
from jaxmurphy.comparison.verdict_text import tabulate_verdicts
from jaxmurphy.display.text.diagnostic_text import list_advice
from jaxmurphy.display.text.text_table import TextTable, format_adjusted_pvalue, format_pvalue
from jaxmurphy.schema.column_kinds import list_passed_over_notes

NO_PROOF = "Finding no evidence is not proof: more data may reveal a difference."

# A comparison's repr lists at most this many verdicts.
MOST_VERDICTS = 20


class Verdict(NamedTuple):
    """What the tests say of one pair of forecasts."""

    text: str
    details: list[str]  # a line for each group with a finding, and one for all the others


def describe_method(comparison: Comparison) -> list[str]:
    """Return a sentence on what was compared, and one on the statistic and its resamples."""
    forecasts = counted(len(comparison.forecasts), "forecast")
    outcome, periods = comparison.cases.outcome_name, counted(comparison.n, "period")
    return [
        f'Compared {forecasts} of {comparison.aim} of "{outcome}", over {periods}.',
        f"Used the {comparison.method.statistic} statistic and {comparison.evidence.scheme}.",
    ]


def order_by_strength(comparison: Comparison) -> list[int]:
    """Return the row numbers of the table of pairwise tests, from the least adjusted p-value up.

    Ties are broken by the lesser plain p-value, and then by the greater statistic.
    """
    columns = ["adjusted_pvalue", "pvalue", "statistic"]
    return comparison.pairs.sort_values(columns, ascending=[True, True, False]).index.tolist()


def tabulate_losses(comparison: Comparison) -> TextTable:
    """Return the mean losses: a row for each forecast, or with groups a row for each group."""
    summary = comparison.summary
    if not comparison.groups:
        rows = [[str(row.forecast), f"{row.mean_loss:.5g}"] for row in summary.itertuples()]
        return TextTable(["Forecast", f"Mean {comparison.loss_name}"], rows, text_columns=1)
    n_forecasts = len(comparison.forecasts)
    group_labels = summary[comparison.groups][::n_forecasts].itertuples(index=False)
    group_losses = summary["mean_loss"].to_numpy().reshape(-1, n_forecasts)
    rows = []
    for labels, losses in zip(group_labels, group_losses, strict=True):
        rows.append([*map(str, labels), *(f"{loss:.5g}" for loss in losses)])
    header = [*map(str, comparison.groups), *map(str, comparison.forecasts)]
    return TextTable(header, rows, text_columns=len(comparison.groups))


def tabulate_pairs(comparison: Comparison) -> TextTable:
    """Return a row for each test: its statistic, its p-values, and where its advantage lies."""
    evidence = comparison.evidence
    gives_ranges = comparison.method.test_statistic.gives_ranges
    names = comparison.pairs[[*comparison.groups, "benchmark", "competitor"]]
    rows = []
    for number, *labels in names.itertuples(name=None):
        test = evidence.test_one(number)
        place = f"{test.threshold:.5g}" if test.range is None else test.range.brief()
        rows.append(
            [
                *map(str, labels),
                f"{test.statistic:.2f}" if gives_ranges else f"{test.statistic:.4g}",
                format_pvalue(test.pvalue),
                format_adjusted_pvalue(evidence.adjusted_pvalues[number], comparison.significance),
                place if test.statistic > 0 else "none",
                format_pvalue(evidence.dm_pvalues[number]),
            ]
        )
    name_titles = [*map(str, comparison.groups), "Benchmark", "Competitor"]
    statistic_title, place_title = ("T", "Range") if gives_ranges else ("Statistic", "Widest at")
    header = [*name_titles, statistic_title, "p", "Adj. p", place_title, "DM p"]
    return TextTable(header, rows, text_columns=len(name_titles))


def explain_pair_columns(comparison: Comparison) -> list[str]:
    """Return sentences that say what the columns of `tabulate_pairs` mean."""
    if comparison.method.test_statistic.gives_ranges:
        place = "Range holds the forecast values on which the competitor's advantage is clearest."
    else:
        place = "Widest at is the threshold where the gap in the competitor's favour is widest."
    return [
        "A small p says that the competitor beats the benchmark under some consistent loss.",
        f"Adj. p is adjusted for making {counted(len(comparison.pairs), 'test')}; "
        f"* marks {percent(comparison.significance)} or less.",
        place,
        f"DM p is the Diebold-Mariano test, under the {comparison.loss_name} alone.",
    ]


def collect_verdicts(comparison: Comparison) -> list[Verdict]:
    """Return for each pair of forecasts a sentence on whether either was shown to be better.

    If the cases are split into groups, a significant result in any group counts. Lines of detail
    then say in which groups there was one.
    """
    if not comparison.groups:
        return [Verdict(text, []) for text in comparison.verdicts["verdict"]]
    tests_by_pair = comparison.pairs.groupby(["benchmark", "competitor"], sort=False)
    least_pvalues = tests_by_pair["adjusted_pvalue"].min().reset_index()
    overall = tabulate_verdicts(least_pvalues, [], comparison.significance, {})
    findings = comparison.verdicts[comparison.verdicts["significant"]]
    collected = []
    for benchmark, competitor, text, _ in overall.itertuples(index=False, name=None):
        is_of_pair = (findings["benchmark"] == benchmark) & (findings["competitor"] == competitor)
        collected.append(Verdict(text, _describe_findings(comparison, findings[is_of_pair])))
    return collected


def _describe_findings(comparison: Comparison, findings: pd.DataFrame) -> list[str]:
    """Return lines that say in which groups two forecasts differ significantly.

    `findings` holds the pair's significant rows of `comparison.verdicts`, and each gives a line. A
    last line counts the groups with no evidence, if there are any.
    """
    lines = _list_verdicts(comparison, findings)
    n_other_groups = len(comparison.parts) - len(lines)
    if n_other_groups:
        which = "the other " if lines else ""
        lines.append(f"no evidence in {which}{counted(n_other_groups, 'group')}")
    return lines


def _list_verdicts(comparison: Comparison, rows: pd.DataFrame) -> list[str]:
    """Return the sentence that concludes each of these rows of `comparison.verdicts`.

    If the cases are split into groups, each sentence starts with its group's labels.
    """
    lines = []
    for *labels, text in rows[[*comparison.groups, "verdict"]].itertuples(index=False, name=None):
        group = describe_group(dict(zip(comparison.groups, labels, strict=True)))
        lines.append(f"{group}: {text}" if group else text)
    return lines


def describe_unbeaten(comparison: Comparison) -> str:
    """Return a sentence that names the forecasts which no rival was shown to beat."""
    if not comparison.unbeaten:
        return "Every forecast tested was beaten under some consistent loss."
    return f"Not shown to be beaten: {', '.join(map(str, comparison.unbeaten))}."


def summarise_comparison(comparison: Comparison) -> str:
    """Return the whole result in one sentence: how many pairs differ, and the least p-value."""
    is_significant = comparison.verdicts["significant"]
    return (
        f"{comparison.method.test_statistic.title} finds a difference in {is_significant.sum()} of "
        f"{counted(len(is_significant), 'pair')}: its least adjusted p-value is "
        f"{comparison.pairs['adjusted_pvalue'].min():.2g}."
    )


def lay_out_comparison(comparison: Comparison) -> list[str]:
    """Return the lines of a comparison's repr."""
    verdict_lines = _list_verdicts(comparison, comparison.verdicts[:MOST_VERDICTS])
    n_unlisted = len(comparison.verdicts) - MOST_VERDICTS
    if n_unlisted > 0:
        verdict_lines.append(f"and {n_unlisted:,} more in .verdicts")
    return [
        f"Comparison of {len(comparison.forecasts):,} forecasts of {comparison.aim}, "
        f"n = {comparison.n:,}, from {comparison.evidence.scheme}",
        *list_passed_over_notes(comparison.diagnostic_records),
        "H0 of each test: the benchmark is at least as good as the competitor under every "
        "consistent loss",
        f"At {percent(comparison.significance)}, allowing for all {len(comparison.pairs):,} tests:",
        *(f"  {line}" for line in verdict_lines),
        *list_advice(comparison),
    ]
