"""A note or a warning as data: a stable code, a kind, its values and the option that settles it.

Each diagnostic is worded by one function in `jaxmurphy.messages`. Code that needs to tell two
diagnostics apart reads their `code` or `kind`, and never their text.
"""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from enum import Enum, StrEnum, auto
from functools import update_wrapper
from inspect import signature
from typing import Any, Generic, ParamSpec, Self

from jaxmurphy._utils.option_spelling import flag_of, for_the_caller

MessageValues = ParamSpec("MessageValues")


class Kind(StrEnum):
    """What a diagnostic tells its reader."""

    READ = "read"  # a fact about the table, or about how it was read
    ASSUMED = "assumed"  # something that the answer takes for granted
    DOUBT = "doubt"  # a guess that could change the answer
    LEFT_OUT = "left_out"  # rows, cases or columns that were not used
    WARNING = "warning"  # a reason why the answer may mislead
    ADVICE = "advice"  # an option that would give a more useful answer


class Prominence(Enum):
    """Where the terminal shows a diagnostic of the kind "read" or "assumed"."""

    OVERVIEW = auto()  # in the line that sums up what was read, or what counts as evidence
    NOTE = auto()  # as a note of its own
    DETAIL = auto()  # only under --schema, in the report and in the JSON


class Message(Generic[MessageValues]):
    """The wording of one diagnostic. Calling it with the values gives a `Diagnostic`."""

    def __init__(
        self,
        word: Callable[MessageValues, str],
        kind: Kind,
        option: str | None,
        prominence: Prominence,
        opening: str,
    ) -> None:
        """Wrap `word`, a function that returns the text of one note or warning.

        `kind` says what sort of note it is, and `prominence` where the terminal shows it. `option`
        is the keyword by which a user can settle the matter, if any. `opening` holds words that
        start the text, but that are dropped under a heading.
        """
        update_wrapper(self, word)
        self.word, self.code, self.kind = word, word.__name__, kind
        self.option, self.prominence, self.opening = option, prominence, opening

    def __call__(self, *args: MessageValues.args, **kwargs: MessageValues.kwargs) -> "Diagnostic":
        """Return a note or warning that stores these arguments, to be worded when it is read."""
        arguments = signature(self.word).bind(*args, **kwargs)
        arguments.apply_defaults()
        return Diagnostic(self, dict(arguments.arguments))

    def __reduce__(self) -> str:
        return self.code  # so that a pickled result refers to the message by its name

    def __repr__(self) -> str:
        return self.code


def message(
    kind: Kind,
    *,
    option: str | None = None,
    prominence: Prominence = Prominence.NOTE,
    opening: str = "",
) -> Callable[[Callable[MessageValues, str]], Message[MessageValues]]:
    """Declare a diagnostic by the function that words it. The function's name is its code.

    Args:
        kind: what the diagnostic tells its reader.
        option: the keyword of the option that settles it, if there is one.
        prominence: where the terminal shows it.
        opening: words that start its text, but that a heading makes needless, such as "Left out".

    >>> @message(Kind.LEFT_OUT, opening="Left out")
    ... def blank_rows(count: int) -> str:
    ...     return f"{count} blank rows."
    >>> note = blank_rows(3)
    >>> note.code, note.values, note.text, note.text_under_heading
    ('blank_rows', {'count': 3}, 'Left out 3 blank rows.', '3 blank rows.')
    """
    return lambda word: Message(word, kind, option, prominence, opening)


@dataclass(frozen=True)
class Diagnostic:
    """One note or warning. Its text is worded when it is read, to suit the caller."""

    message: Message[...]
    values: Mapping[str, Any]  # plain numbers, text and lists, by the names of the arguments
    subject: str = ""  # the file or the group that it is about, if that needs saying

    def __hash__(self) -> int:
        return hash((self.code, self.subject))

    def __str__(self) -> str:
        return self.text

    @property
    def code(self) -> str:
        """The stable name of this note or warning, which is that of the function that words it."""
        return self.message.code

    @property
    def kind(self) -> Kind:
        return self.message.kind

    @property
    def prominence(self) -> Prominence:
        """Where the terminal shows this note: in an overview, on its own, or only on request."""
        return self.message.prominence

    @property
    def option(self) -> str | None:
        """The option by which a user can settle this note or warning, or None if there is none.

        It is spelt as a flag on the command line, and as a keyword in Python.
        """
        keyword = self.message.option
        return keyword and for_the_caller(command=flag_of(keyword), python=keyword)

    @property
    def is_warning(self) -> bool:
        """Whether a result lists it among its `warnings`, and not among its `notes`."""
        return self.kind in (Kind.WARNING, Kind.DOUBT)

    @property
    def text(self) -> str:
        """The full wording, after the name of the file or group that it is about, if any."""
        words = f"{self.message.opening} {self.message.word(**self.values)}".lstrip()
        return f"{self.subject}: {words}" if self.subject else words

    @property
    def text_under_heading(self) -> str:
        """The text as a sentence, without the opening words that its heading already says."""
        if self.subject:
            return self.text
        words = self.message.word(**self.values)
        return words[:1].upper() + words[1:]

    def about(self, subject: str) -> Self:
        """Return a copy whose text starts with `subject`, such as a file's name, and a colon."""
        return replace(self, subject=": ".join(filter(None, [subject, self.subject])))


def note_texts(diagnostics: Iterable[Diagnostic]) -> list[str]:
    """Return the text of each diagnostic that is a mere note, and not a warning."""
    return [diagnostic.text for diagnostic in diagnostics if not diagnostic.is_warning]


def warning_texts(diagnostics: Iterable[Diagnostic]) -> list[str]:
    """Return the text of each diagnostic that is a warning, and not a mere note."""
    return [diagnostic.text for diagnostic in diagnostics if diagnostic.is_warning]
