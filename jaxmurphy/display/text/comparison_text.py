"""A comparison in plain words and formatted cells, for the terminal and the page alike."""

from typing import NamedTuple

from jaxmurphy._utils.formatting import counted, percent
from jaxmurphy.comparison.compare import Comparison
from jaxmurphy.comparison.groups import describe_group
from jaxmurphy.comparison.verdict_text import verdicts
from jaxmurphy.display.text.text_table import TextTable, format_pvalue
from jaxmurphy.schema.column_kinds import passed_over_notes


class Verdict(NamedTuple):
    text: str
    details: list[str]  # by group


def method(comparison: Comparison) -> list[str]:
    forecasts, aim = counted(len(comparison.forecasts), "forecast"), comparison.aim
    outcome, periods = comparison.cases.outcome_name, counted(comparison.n, "period")
    return [
        f'Compared {forecasts} of {aim} of "{outcome}", over {periods}.',
        f"Used the {comparison.method.statistic} statistic and {comparison.evidence.scheme}.",
    ]


def order_by_strength(comparison: Comparison) -> list[int]:
    """The rows of `pairs`, from the strongest evidence to the weakest."""
    order = ["adjusted_pvalue", "pvalue", "statistic"]
    return comparison.pairs.sort_values(order, ascending=[True, True, False]).index.tolist()


def tabulate_losses(comparison: Comparison) -> TextTable:
    groups = [str(name) for name in comparison.groups]
    if not groups:
        rows = [[str(x.forecast), f"{x.mean_loss:.5g}"] for x in comparison.summary.itertuples()]
        return TextTable(["Forecast", f"Mean {comparison.loss_name}"], rows, 1)
    count, summary = len(comparison.forecasts), comparison.summary
    labels = summary[comparison.groups][::count].itertuples(index=False)
    rows = [
        [*map(str, own), *(f"{loss:.5g}" for loss in losses)]
        for own, losses in zip(
            labels, summary["mean_loss"].to_numpy().reshape(-1, count), strict=True
        )
    ]
    return TextTable([*groups, *map(str, comparison.forecasts)], rows, len(groups))


def tabulate_pairs(comparison: Comparison) -> TextTable:
    evidence, rows, scanned = comparison.evidence, [], comparison.method.statistic == "scan"
    names = comparison.pairs[[*comparison.groups, "benchmark", "competitor"]]
    for row, *labels in names.itertuples(name=None):
        found, adjusted = evidence.of_one(row), evidence.adjusted_pvalues[row]
        place = f"{found.threshold:.5g}" if found.range is None else found.range.brief()
        rows.append(
            [
                *map(str, labels),
                f"{found.statistic:.2f}" if scanned else f"{found.statistic:.4g}",
                format_pvalue(found.pvalue),
                format_pvalue(adjusted) + ("*" if adjusted <= comparison.significance else " "),
                place if found.statistic > 0 else "none",
                format_pvalue(evidence.dm_pvalues[row]),
            ]
        )
    header = [*map(str, comparison.groups), "Benchmark", "Competitor"]
    value, place = ("T", "Range") if scanned else ("Statistic", "Widest at")
    return TextTable([*header, value, "p", "Adj. p", place, "DM p"], rows, len(header))


def legend(comparison: Comparison) -> list[str]:
    place = "Widest at is the threshold where the gap in the competitor's favour is widest."
    if comparison.method.statistic == "scan":
        place = "Range holds the forecast values on which the competitor's advantage is clearest."
    return [
        "A small p says that the competitor beats the benchmark under some consistent loss.",
        f"Adj. p is adjusted for making {counted(len(comparison.pairs), 'test')}; "
        f"* marks {percent(comparison.significance)} or less.",
        place,
        f"DM p is the Diebold-Mariano test, under the {comparison.loss_name} alone.",
    ]


def collect_verdicts(comparison: Comparison) -> list[Verdict]:
    """A verdict per pair. With groups it is over all of them, and each finding is a detail."""
    pairs, groups, level = comparison.pairs, comparison.groups, comparison.significance
    if not groups:
        return [Verdict(text, []) for text in comparison.verdicts["verdict"]]
    by_pair = pairs.groupby(["benchmark", "competitor"], sort=False)
    overall = verdicts(by_pair["adjusted_pvalue"].min().reset_index(), [], level, {})
    found, significant = [], comparison.verdicts[comparison.verdicts["significant"]]
    for first, second, text, _ in overall.itertuples(index=False, name=None):
        own = significant[
            (significant["benchmark"] == first) & (significant["competitor"] == second)
        ]
        details = [
            f"{describe_group(dict(zip(groups, labels, strict=True)))}: {verdict}"
            for *labels, verdict in own[[*groups, "verdict"]].itertuples(index=False, name=None)
        ]
        if rest := len(comparison.parts) - len(details):
            where = "the other " if details else ""
            details.append(f"no evidence in {where}{counted(rest, 'group')}")
        found.append(Verdict(text, details))
    return found


def unbeaten(comparison: Comparison) -> str:
    if not comparison.unbeaten:
        return "Every forecast tested was beaten under some consistent loss."
    return f"Not shown to be beaten: {', '.join(map(str, comparison.unbeaten))}."


def summarise_comparison(comparison: Comparison) -> str:
    """The whole result in a sentence."""
    name, pairs = comparison.method.statistic, comparison.verdicts["significant"]
    test = "Yen and Yen's own test" if name == "sup" else f"The {name} statistic"
    return (
        f"{test} finds a difference in {pairs.sum()} of "
        f"{counted(len(pairs), 'pair')}: its least adjusted p-value is "
        f"{comparison.pairs['adjusted_pvalue'].min():.2g}."
    )


NO_PROOF = "Finding no evidence is not proof: more data may reveal a difference."


def comparison_lines(comparison: Comparison) -> list[str]:
    """Those of its repr."""
    lines = []
    for *labels, _, _, text, _ in comparison.verdicts.itertuples(index=False, name=None):
        group = describe_group(dict(zip(comparison.groups, labels, strict=True)))
        lines.append(f"  {group}: {text}" if group else f"  {text}")
    if len(lines) > 20:
        lines[20:] = [f"  and {len(lines) - 20:,} more in .verdicts"]
    return [
        f"Comparison of {len(comparison.forecasts):,} forecasts of {comparison.aim}, "
        f"n = {comparison.n:,}, from {comparison.evidence.scheme}",
        *passed_over_notes(comparison.notes),
        "H0 of each test: the benchmark is at least as good as the competitor under every "
        "consistent loss",
        f"At {percent(comparison.significance)}, allowing for all {len(comparison.pairs):,} tests:",
        *lines,
        *comparison.hints,
    ]
