"""Choose the diagnostics that each part of a view shows: by kind, prominence and code alone."""

from jaxmurphy._utils.diagnostic import Diagnostic, Kind, Prominence
from jaxmurphy.comparison.table_result import TableResult
from jaxmurphy.messages.layout_messages import rows_read
from jaxmurphy.messages.ranking_messages import short_episode


def list_warnings(result: TableResult) -> list[str]:
    """Return every warning of a result as a sentence."""
    return [x.text_under_heading for x in result.diagnostic_records if x.is_warning]


def list_advice(result: TableResult) -> list[str]:
    """Return the sentences that suggest an option which would give a more useful answer."""
    return [x.text for x in result.diagnostic_records if x.kind is Kind.ADVICE]


def list_reading_notes(result: TableResult, with_row_count: bool = True) -> list[str]:
    """Return the notes on how a result's cases were read, without any advice.

    A view that states the size of the sample itself can leave out the note on the rows read.
    """
    notes = [x for x in result.cases.diagnostic_records if not x.is_warning]
    notes = [note for note in notes if note.kind is not Kind.ADVICE]
    return [note.text for note in notes if with_row_count or note.code != rows_read.code]


def select_screen_warnings(result: TableResult) -> list[Diagnostic]:
    """Return the result's warnings that the terminal should show.

    That is all of them, with one exception. Of the warnings that a forecast's advantage comes
    mostly from one short stretch of time, only the first is kept.
    """
    warnings = [x for x in result.diagnostic_records if x.is_warning]
    later_episodes = [x for x in warnings if x.code == short_episode.code][1:]
    return [warning for warning in warnings if warning not in later_episodes]


def join_left_out(result: TableResult) -> str:
    """Return one paragraph of the notes on rows, cases or columns that were not used.

    It stands under the heading "Left out", so the notes drop those words. Notes that are marked as
    details are omitted.
    """
    notes = [x for x in result.diagnostic_records if x.kind is Kind.LEFT_OUT]
    return " ".join(x.text_under_heading for x in notes if x.prominence is not Prominence.DETAIL)


def join_notes(result: TableResult, prominence: Prominence, *kinds: Kind) -> str:
    """Return one paragraph of the result's notes that have this prominence and one of these kinds.

    A note's prominence says where the terminal shows it, such as in the overview. Its kind says
    what it tells, such as how the table was read or what was assumed.
    """
    return " ".join(
        note.text_under_heading
        for note in result.diagnostic_records
        if note.prominence is prominence and note.kind in kinds
    )
