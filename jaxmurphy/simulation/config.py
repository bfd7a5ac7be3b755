"""A study's config: its keys, their defaults and their rules."""

import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, ValidationError

from jaxmurphy._utils.checks import require_fraction
from jaxmurphy._utils.filesystem import make_read_error
from jaxmurphy._utils.formatting import describe_unknown_name, short_repr
from jaxmurphy.core.statistic_registry import statistic_names
from jaxmurphy.errors import InputError

# The sbatch options that a user's table may not set, and why.
RESERVED = {
    "time": 'use the key "minutes"',
    "cpus-per-task": 'use the key "cpus"',
    "array": 'use the key "shards"',
    "clusters": "set SLURM_CLUSTERS in the environment, which squeue reads too",
    **dict.fromkeys(["requeue", "no-requeue", "signal"], 'use the key "requeues"'),
    **dict.fromkeys(["output", "error", "open-mode"], "the logs are kept in the study's folder"),
    **dict.fromkeys(
        ["nodes", "ntasks", "ntasks-per-node", "ntasks-per-gpu"], "a shard is one task on one node"
    ),
    **dict.fromkeys(
        ["job-name", "hold", "parsable", "quiet", "wait"], "the job could not be followed"
    ),
    **dict.fromkeys(["wrap", "test-only", "help", "usage", "version"], "no shard would run"),
}


# A validator's error starts with "it", which `_explain_error` replaces by the key's name.


def _check_fraction(value: float) -> float:
    """Return the value if it lies strictly between 0 and 1. Otherwise raise."""
    require_fraction("it", value)
    return value


def _as_list(value: object) -> list[Any]:
    """Return a list or a tuple as a list, and anything else as a list of that one value."""
    return list(value) if isinstance(value, list | tuple) else [value]


def _check_distinct(values: list[Any]) -> list[Any]:
    """Return the list if it has at least one value, and none twice. Otherwise raise."""
    if not values or len(set(values)) < len(values):
        raise ValueError(f"it must list one or more values, each once, got {values}.")
    return values


def _check_one_line(text: str) -> str:
    """Return the text if it has no line break or other unprintable character. Otherwise raise."""
    if not text.isprintable():
        raise ValueError(f"it must be one line of printable text, got {short_repr(text)}.")
    return text


def _check_statistic(name: object) -> object:
    """Return the name if a registered statistic has it. Otherwise raise, and list the choices."""
    if not isinstance(name, str) or name not in statistic_names():
        *others, last = map(repr, statistic_names())
        raise ValueError(f"it should be {', '.join(others)} or {last}, got {short_repr(name)}.")
    return name


def _check_sbatch_options(given: dict[str, Any]) -> dict[str, Any]:
    """Return a user's sbatch options under plain long names: "--mail_type" becomes "mail-type".

    Raise for a name that is not a long option or is `RESERVED`, and for a value that is not one
    line of text, an integer or a boolean.
    """
    options = {}
    for key, value in given.items():
        name = key.removeprefix("--").replace("_", "-")
        if not re.fullmatch("[a-z][a-z0-9-]+", name):
            raise ValueError(
                f'it takes long option names, such as "mail-type", got {short_repr(key)}.'
            )
        # sbatch takes the beginning of a name for the whole.
        for reserved, reason in RESERVED.items():
            if reserved.startswith(name):
                raise ValueError(f'it cannot set "{reserved}": {reason}.')
        if not isinstance(value, str | int) or not str(value).isprintable():
            raise ValueError(
                f"it.{key} must be one line of text, an integer, true or false, "
                f"got {short_repr(value)}."
            )
        options[name] = value
    return options


Line = Annotated[str, AfterValidator(_check_one_line)]
StatisticName = Annotated[str, BeforeValidator(_check_statistic)]
Count = Annotated[int, Field(ge=1)]
Fraction = Annotated[float, AfterValidator(_check_fraction)]
ONE_OR_MORE = (BeforeValidator(_as_list), AfterValidator(_check_distinct))


class Section(BaseModel):
    """The base class of a config's TOML tables, which pydantic checks strictly.

    A section cannot be changed, converts no types, and refuses an unknown key.
    """

    model_config = ConfigDict(extra="forbid", frozen=True, strict=True, allow_inf_nan=False)


class Slurm(Section):
    """The config's `[slurm]` table: how a simulation is split into tasks, and what each asks for.

    Attributes:
        shards: the number of shares into which the work is split. Each is a task of a job array.
        minutes, cpus, gpus, memory_gb: the time limit and the resources of each task.
        partition, account, qos, constraint, gres: the sbatch options of those names.
        options: further sbatch options, by their long names.
        setup: lines of Bash that each task runs first.
        requeues: how often a task may go back into the queue when its time runs out.
        patience_minutes: how long `squeue` may keep failing before that is an error.
    """

    shards: Count = 1
    partition: Line | None = None
    account: Line | None = None
    minutes: Count = 60
    cpus: Count = 2
    gpus: Annotated[int, Field(ge=0)] = 0
    memory_gb: Count | None = None
    qos: Line | None = None
    constraint: Line | None = None
    gres: Line | None = None
    options: Annotated[dict[str, Any], AfterValidator(_check_sbatch_options)] = {}
    setup: Annotated[list[str], BeforeValidator(_as_list)] = []
    requeues: Annotated[int, Field(ge=0)] = 3
    patience_minutes: Annotated[float, Field(ge=0)] = 15.0


class Config(Section):
    """The settings of a Monte Carlo study, which measures how often the tests reject.

    The defaults are those of Yen and Yen's paper. `make_plan` settles those that are None.

    Attributes:
        design: the function that simulates the data: a built-in name, or "module:function".
        competitors: which of the design's forecasts to test against its benchmark.
        levels: the levels of the quantiles or expectiles that are forecast.
        n: the sample sizes.
        replications: how many times the data are drawn and tested.
        resamples: the number of resamples behind each p-value.
        block_length: the mean number of consecutive periods that are resampled together.
        statistics: the names of the test statistics.
        contact_set: the option of that name in `dominance_test`.
        significance: the significance levels at which rejections are counted.
        seed: the number from which all random draws follow.
        functional: whether the forecasts are expectiles or quantiles.
        null_competitor: a competitor for which the null hypothesis holds. Its p-values give the
            cut-offs for size-adjusted power.
        batch_size: how many replications run on one device at a time, and are saved in one file.
        slurm: how to run the study on a Slurm cluster.
    """

    design: str
    competitors: Annotated[list[str], *ONE_OR_MORE] | None = None
    levels: Annotated[list[Fraction], *ONE_OR_MORE] | None = None
    n: Annotated[list[Annotated[int, Field(ge=2)]], *ONE_OR_MORE] = [100, 300, 1000]
    replications: Count = 1000
    resamples: Count = 400
    block_length: Annotated[float, Field(ge=1)] = 10.0
    statistics: Annotated[list[StatisticName], *ONE_OR_MORE] = ["sup"]
    contact_set: bool = False
    significance: Annotated[list[Fraction], *ONE_OR_MORE] = [0.01, 0.05, 0.1]
    seed: Annotated[int, Field(ge=0, lt=2**63)] = 0
    functional: Literal["expectile", "quantile"] | None = None
    null_competitor: str | None = None
    batch_size: Count | None = None
    slurm: Slurm = Slurm()


def read_config(source: Path | Mapping[str, Any], replications: int | None) -> Config:
    """Read and check a simulation's settings, from a TOML file or a mapping with the same keys.

    `replications`, if it is not None, overrides the number of times that the simulation is
    repeated. Raise an `InputError` that explains the first problem.
    """
    settings = _read_toml(source) if isinstance(source, Path) else source
    override = {} if replications is None else {"replications": replications}
    try:
        return Config.model_validate({**settings, **override})
    except ValidationError as error:
        # A misspelt key comes first, as it explains the one that is then missing.
        first = min(error.errors(), key=lambda problem: problem["type"] != "extra_forbidden")
        name = source if isinstance(source, Path) else "config"
        raise InputError(f"{name}: {_explain_error(first)}") from None


def _read_toml(file: Path) -> dict[str, Any]:
    """Return the file's settings. Raise if it cannot be read, or is not TOML in UTF-8."""
    try:
        return tomllib.loads(file.read_text("utf-8-sig"))
    except OSError as error:
        raise make_read_error(file, error) from None
    except ValueError as error:
        raise InputError(f"{file} is not TOML in UTF-8: {error}.") from None


def _explain_error(error: Mapping[str, Any]) -> str:
    """Turn one of pydantic's validation errors into a sentence that names the config's key.

    For example, "Input should be a valid integer" becomes "resamples should be a valid integer, got
    '400'." An unknown key gets a suggestion.
    """
    path = [part for part in error["loc"] if isinstance(part, str)]
    if error["type"] == "extra_forbidden":
        section = Slurm if len(path) > 1 else Config
        return describe_unknown_name("key", path[-1], section.model_fields)
    key = ".".join(path)
    if error["type"] == "missing":
        return f'the key "{key}" is required.'
    if error["type"] == "value_error":
        return key + str(error["ctx"]["error"]).removeprefix("it")
    return f"{key}{error['msg'].removeprefix('Input')}, got {short_repr(error['input'])}."
