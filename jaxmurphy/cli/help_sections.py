"""A command's help in named sections, with what most people need first."""

from typing import Any

from typer.core import TyperCommand

# Each section's title and flags. A command shows those of the flags that it has.
SECTIONS = {
    "Most people need only these": "--outcome --mean --median --quantile --benchmark --report",
    "Other kinds of forecast": """--probability --distribution --fair --shortfall --expectile
        --huber --categories --ordered --odds""",
    "Which column is which (--schema shows the guesses)": """--schema --forecast --time --series
        --origin --lead --weights --ignore""",
    "Long tables, and outcomes in a second file": """--model --value --level --member --category
        --outcome-file --on""",
    "Some rows, or a verdict for each group": "--where --group --drop-missing",
    "Many series": "--history --scale --season",
    "A gate for pipelines": "--require --margin --everywhere --min-coverage --monitor",
    "The test": """--statistic --significance --horizon --cluster --cuts --contact-set --resamples
        --block-length --seed""",
    "Other output": "--json --plot --help",
    "Only if a file is ambiguous": """--sheet --header-row --separator --decimal --encoding
        --date-order --time-zone --missing""",
    "Only if the outcome file differs": """--outcome-where --outcome-sheet --outcome-header-row
        --outcome-separator --outcome-decimal --outcome-encoding --outcome-date-order""",
}


class SectionedCommand(TyperCommand):
    """A command whose help lists its options under the titles of `SECTIONS`."""

    def format_options(self, ctx: Any, formatter: Any) -> None:
        """Write the help of the command's arguments, and then of each section's options."""
        help_rows = {max(x.opts, key=len): x.get_help_record(ctx) for x in self.get_params(ctx)}
        with formatter.section("Input"):
            formatter.write_dl([row for name, row in help_rows.items() if not name.startswith("-")])
        for title, flags in SECTIONS.items():
            section_rows = [help_rows[flag] for flag in flags.split() if flag in help_rows]
            if section_rows:
                with formatter.section(title):
                    formatter.write_dl(section_rows)
