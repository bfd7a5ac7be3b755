"""A study's config: its keys, their defaults and their rules."""

import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, ValidationError

from jaxmurphy._utils.checks import require_fraction
from jaxmurphy._utils.filesystem import missing_file
from jaxmurphy._utils.formatting import brief, unknown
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


def _fraction(value: float) -> float:
    require_fraction("it", value)
    return value


def _listed(value: Any) -> Any:
    return list(value) if isinstance(value, list | tuple) else [value]


def _distinct(values: list[Any]) -> list[Any]:
    if not values or len(set(values)) < len(values):
        raise ValueError(f"it must list one or more values, each once, got {values}.")
    return values


def _line(text: str) -> str:
    if not text.isprintable():
        raise ValueError(f"it must be one line of printable text, got {brief(text)}.")
    return text


def _check_statistic(name: object) -> object:
    """Return the name if a registered statistic has it. Otherwise raise, and list the choices."""
    if not isinstance(name, str) or name not in statistic_names():
        *others, last = map(repr, statistic_names())
        raise ValueError(f"it should be {', '.join(others)} or {last}, got {brief(name)}.")
    return name


def _sbatch_options(given: dict[str, Any]) -> dict[str, Any]:
    options = {}
    for key, value in given.items():
        name = key.removeprefix("--").replace("_", "-")
        if not re.fullmatch("[a-z][a-z0-9-]+", name):
            raise ValueError(f'it takes long option names, such as "mail-type", got {brief(key)}.')
        # sbatch takes the beginning of a name for the whole.
        if taken := [full for full in RESERVED if full.startswith(name)]:
            raise ValueError(f'it cannot set "{taken[0]}": {RESERVED[taken[0]]}.')
        if not isinstance(value, str | int) or not str(value).isprintable():
            raise ValueError(
                f"it.{key} must be one line of text, an integer, true or false, got {brief(value)}."
            )
        options[name] = value
    return options


Line = Annotated[str, AfterValidator(_line)]
StatisticName = Annotated[str, BeforeValidator(_check_statistic)]
Count = Annotated[int, Field(ge=1)]
Fraction = Annotated[float, AfterValidator(_fraction)]
SEVERAL = (BeforeValidator(_listed), AfterValidator(_distinct))


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, strict=True, allow_inf_nan=False)


class Slurm(Section):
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
    options: Annotated[dict[str, Any], AfterValidator(_sbatch_options)] = {}
    setup: Annotated[list[str], BeforeValidator(_listed)] = []
    requeues: Annotated[int, Field(ge=0)] = 3
    patience_minutes: Annotated[float, Field(ge=0)] = 15.0


class Config(Section):
    """The defaults are the paper's. Those that are None depend on the design."""

    design: str
    competitors: Annotated[list[str], *SEVERAL] | None = None
    levels: Annotated[list[Fraction], *SEVERAL] | None = None
    n: Annotated[list[Annotated[int, Field(ge=2)]], *SEVERAL] = [100, 300, 1000]
    replications: Count = 1000
    resamples: Count = 400
    block_length: Annotated[float, Field(ge=1)] = 10.0
    statistics: Annotated[list[StatisticName], *SEVERAL] = ["sup"]
    contact_set: bool = False
    significance: Annotated[list[Fraction], *SEVERAL] = [0.01, 0.05, 0.1]
    seed: Annotated[int, Field(ge=0, lt=2**63)] = 0
    functional: Literal["expectile", "quantile"] | None = None
    null_competitor: str | None = None
    batch_size: Count | None = None
    slurm: Slurm = Slurm()


def read_config(source: Path | Mapping[str, Any], replications: int | None) -> Config:
    name = str(source) if isinstance(source, Path) else "config"
    try:
        settings = (
            tomllib.loads(source.read_text("utf-8-sig")) if isinstance(source, Path) else source
        )
    except OSError as error:
        raise missing_file(Path(name), error) from None
    except ValueError as error:
        raise InputError(f"{name} is not TOML in UTF-8: {error}.") from None
    override = {} if replications is None else {"replications": replications}
    try:
        return Config.model_validate({**settings, **override})
    except ValidationError as error:
        # A misspelt key comes first, as it explains the one that is then missing.
        first = min(error.errors(), key=lambda found: found["type"] != "extra_forbidden")
        raise InputError(f"{name}: {_explain(first)}") from None


def _explain(error: Any) -> str:
    path = [part for part in error["loc"] if isinstance(part, str)]
    if error["type"] == "extra_forbidden":
        return unknown("key", path[-1], (Slurm if len(path) > 1 else Config).model_fields)
    key = ".".join(path)
    if error["type"] == "missing":
        return f'the key "{key}" is required.'
    if error["type"] == "value_error":
        return key + str(error["ctx"]["error"]).removeprefix("it")
    return f"{key}{error['msg'].removeprefix('Input')}, got {brief(error['input'])}."
