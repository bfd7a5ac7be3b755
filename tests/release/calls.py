"""The calls whose results are recorded. Add to them, but never change or rename one."""

import json
import shlex
import warnings
from contextlib import chdir
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from typer.testing import CliRunner

import jaxmurphy as jm
from jaxmurphy.cli.app import app
from tests.release import inputs
from tests.release.inputs import (
    CROSSING,
    EVENTS,
    GAPS,
    GRID,
    INDICES,
    LEVELS,
    LOWER,
    PANEL,
    SITES,
    TIES,
    WEIGHTED,
    WIDE,
    long,
    series,
    shuffled,
)
from tests.release.records import plain

CALLS = {}
TOLERANCES = {"core: float32": 1e-4, "forecasters: garch": 1e-4, "forecasters: caviar": 1e-3}
TOLERANCES["simulate: a study"] = 1e-5  # float32, whose last digits differ between processors

B, C, Y = series(WIDE)
MEAN, QUANTILE = jm.Mean(), jm.Quantile(0.25)
EXPECTILE, HUBER = jm.Expectile(0.25), jm.Huber(0.75, cap=0.5)
TWO = ["old", "new"]


def run(name):
    """A call's result and whether it warned, from an empty working folder."""
    with (
        TemporaryDirectory() as folder,
        chdir(folder),
        warnings.catch_warnings(record=True) as seen,
    ):
        warnings.simplefilter("always", jm.DataWarning)
        result = plain(CALLS[name]())
    return {"warns": any(issubclass(x.category, jm.DataWarning) for x in seen), "value": result}


def add(name, function, /, *arguments, **options):
    assert name not in CALLS, name
    CALLS[name] = partial(function, *arguments, **options)


def call(name):
    return partial(add, name)


# Dominance tests


def dominance(name, *arguments, **options):
    add(f"dominance_test: {name}", jm.dominance_test, *arguments, **options)


dominance("defaults", B, C, Y, MEAN)
dominance("the other direction", C, B, Y, MEAN)
dominance("identical forecasts", B, B, Y, MEAN)
dominance("lists with ties", *(x.tolist() for x in series(TIES)), MEAN)
dominance("a seed", B, C, Y, MEAN, key=7)
dominance("a seed over 32 bits", B, C, Y, MEAN, key=2**40 + 7)
dominance("a block length", B, C, Y, MEAN, block_length=4.5)
dominance("a horizon", B, C, Y, MEAN, horizon=9)
dominance("weights", B, C, Y, MEAN, weights=WEIGHTED["w"].to_numpy())
dominance("a panel", *series(PANEL), MEAN, time=PANEL["date"].to_numpy())
dominance("a weighted panel", *series(PANEL), MEAN, time=PANEL["date"], weights=PANEL["w"])
dominance("aligned by label", WIDE["old"], shuffled(WIDE)["new"], WIDE["y"][::-1], MEAN)
dominance("omitted rows", *series(GAPS), MEAN, nan_policy="omit")
dominance("few periods", B[:20], C[:20], Y[:20], MEAN)
dominance("named competitors", WIDE["old"], WIDE[["other", "new"]], WIDE["y"], MEAN)
dominance("numbered competitors", B, WIDE[["other", "new"]].to_numpy(), Y, MEAN)
dominance("probability", *series(EVENTS), jm.Probability(), indices=INDICES)
dominance("median", *series(TIES), jm.Median(), indices=INDICES)
dominance("quantile", *series(LOWER), QUANTILE, indices=INDICES)
dominance("expectile", B, C, Y, EXPECTILE, indices=INDICES)
dominance("huber", B, C, Y, HUBER, indices=INDICES)
dominance("area", B, C, Y, MEAN, statistic="area", indices=INDICES)
dominance("combined", *series(CROSSING), MEAN, statistic="combined", indices=INDICES)
dominance("grid", *series(LOWER), QUANTILE, thresholds=GRID, indices=INDICES)
dominance("contact set", *series(CROSSING), QUANTILE, contact_set=True, indices=INDICES)


@call("dominance_test: a JAX key")
def _():
    return jm.dominance_test(B, C, Y, MEAN, key=jax.random.PRNGKey(7))


@call("dominance_test: critical values")
def _():
    result = jm.dominance_test(B, C, Y, MEAN)
    return [result.critical_value(), result.critical_value(0.1), result.critical_value(1e-4)]


@call("dominance_test: missing values are refused")
def _():
    try:
        return jm.dominance_test(*series(GAPS), MEAN)
    except jm.InputError:
        return "InputError"


# Comparisons


def compare(name, table, functional=MEAN, **options):
    add(f"compare: {name}", jm.compare, table, "y", functional, **options)


def at_level(level):
    return jm.Quantile(level)


compare("defaults", WIDE)
compare("a benchmark", WIDE, benchmark="other")
compare("options", WIDE, forecasts=["other", "old"], significance=0.2, horizon=6, key=3)
compare("a block length", WIDE, forecasts=TWO, block_length=5)
compare("weights", WEIGHTED, forecasts=TWO, weights="w")
compare("shuffled rows", shuffled(WIDE), forecasts=TWO, time="date")
compare("a panel", PANEL, forecasts=TWO, time=PANEL["date"], weights=PANEL["w"].to_numpy())
compare("omitted rows", GAPS, forecasts=["new", "old"], nan_policy="omit")
compare("groups by time", PANEL, groups="site", time="date", weights="w", benchmark="old")
compare("groups by position", SITES, forecasts=TWO, groups=["site"])
compare("a level per group", LEVELS, jm.Quantile, forecasts=TWO, groups="level", time="date")
compare(
    "a functional of a named group",
    LEVELS.assign(site="south"),
    at_level,
    forecasts=TWO,
    groups=["site", "level"],
    time="date",
)
compare("combined", WIDE, statistic="combined", indices=INDICES)
compare("grid", LOWER, QUANTILE, forecasts=TWO, thresholds=GRID, indices=INDICES)
compare("contact set", CROSSING, QUANTILE, forecasts=TWO, contact_set=True, indices=INDICES)


@call("compare: progress")
def _():
    seen = []
    jm.compare(WIDE, "y", MEAN, progress=lambda done, total: seen.append([done, total]))
    return seen[-1]


# Curves


def curve(functional, generator, **options):
    result = jm.murphy_curve(WIDE["old"], WIDE["y"], functional, **options)
    return {"curve": result, "at": result(GRID), "mixture": result.mixture(generator)}


def difference(name, *arguments, **options):
    add(f"murphy_difference: {name}", jm.murphy_difference, *arguments, **options)


add("murphy_curve: mean", curve, MEAN, lambda t: t**4)
add("murphy_curve: quantile", curve, QUANTILE, lambda t: t**3)
add("murphy_curve: expectile", curve, EXPECTILE, lambda t: t**4)
add("murphy_curve: huber", curve, HUBER, lambda t: t**4)
add("murphy_curve: weights", curve, MEAN, lambda t: t**4, weights=WEIGHTED["w"], thresholds=GRID)
add("murphy_curve: omitted rows", jm.murphy_curve, GAPS["old"], Y, MEAN, nan_policy="omit")
add("murphy_curve: frame", lambda: jm.murphy_curve(B, Y, MEAN, thresholds=GRID).to_frame())

difference("defaults", WIDE["old"], WIDE["new"], WIDE["y"], MEAN)
difference("options", C, B, Y, MEAN, confidence=0.8, block_length=3, key=5)
difference("a panel", *series(PANEL), MEAN, time=PANEL["date"], weights=PANEL["w"], horizon=8)
difference("omitted rows", *series(GAPS), MEAN, nan_policy="omit")
difference(
    "pointwise on a grid",
    *series(LOWER),
    QUANTILE,
    band="pointwise",
    thresholds=GRID,
    indices=INDICES,
)
add("murphy_difference: frame", lambda: jm.murphy_difference(B, C, Y, MEAN).to_frame())


@call("plots return the axes that they are given")
def _():
    line = jm.murphy_curve(B, Y, MEAN)
    plots = [
        line.plot,
        partial(jm.murphy_diagram, [line]),
        jm.murphy_difference(B, C, Y, MEAN).plot,
        jm.dominance_test(B, C, Y, MEAN).plot,
        jm.compare(WIDE, "y", MEAN).plot,
    ]
    axes = Figure().subplots(len(plots))
    return [plot(ax) is ax for plot, ax in zip(plots, axes, strict=True)]


# Diebold–Mariano


def diebold_mariano(name, table=WIDE, loss=jm.losses.squared, **options):
    add(f"diebold_mariano: {name}", jm.diebold_mariano, *series(table), loss, **options)


diebold_mariano("defaults")
diebold_mariano("less", alternative="less")
diebold_mariano("two-sided", alternative="two-sided")
diebold_mariano("lags", lags=5)
diebold_mariano("a horizon", horizon=12)
diebold_mariano("no prewhitening", prewhiten=False)
diebold_mariano("hln", variance="hln")
diebold_mariano("hln with lags", variance="hln", lags=4, horizon=3)
diebold_mariano("tick loss", LOWER, QUANTILE.loss)
diebold_mariano("a panel", PANEL, time=PANEL["date"], weights=PANEL["w"])
diebold_mariano("omitted rows", GAPS, nan_policy="omit")
diebold_mariano("identical forecasts", WIDE.assign(new=B))


# Losses and functionals

FORECAST, OUTCOME = np.array([0.3, 2.5, 1.2, 0.9]), np.array([1.1, 0.4, 1.2, 3.0])


def loss(name, *variants, forecast=FORECAST, outcome=OUTCOME):
    function = getattr(jm.losses, name)
    add(f"losses: {name}", lambda: [function(forecast, outcome, **x) for x in variants])


loss("squared", {}, {"level": 0.3})
loss("logistic", {}, {"level": 0.3}, forecast=FORECAST / 4, outcome=np.array([1, 0, 1, 0]))
loss("homogeneous_bregman", {"b": 1.5}, {"b": 3, "level": 0.3})
loss("exponential_bregman", {"a": 0}, {"a": -1}, {"a": 0.5, "level": 0.3})
loss("patton", {"c": 0}, {"c": 1}, {"c": -1}, {"c": 2.5, "level": 0.3})
loss("qlike", {}, {"level": 0.3})
loss("bregman", {"phi": jnp.exp}, {"phi": jnp.exp, "level": 0.3})
loss("extremal_expectile", {"threshold": 1.0}, {"threshold": 0.9, "level": 0.3})
loss("smooth_expectile", {"threshold": 1.0, "level": 0.3, "bandwidth": 0.2})
loss("huber", {"cap": 1}, {"cap": 1, "level": 0.3})
loss("tick", {"level": 0.3})
loss("scaled_tick", {"level": 0.3})
loss("power", {"c": 2, "level": 0.3}, {"c": -0.5, "level": 0.3})
loss("log", {"level": 0.3})
loss("piecewise_linear", {"zeta": lambda t: t**3, "level": 0.3})
loss("extremal_quantile", {"threshold": 1.0}, {"threshold": 0.9, "level": 0.3})
loss("smooth_quantile", {"threshold": 1.0, "level": 0.3, "bandwidth": 0.2})


@call("functionals")
def _():
    functionals = [MEAN, jm.Probability(), jm.Median(), QUANTILE, EXPECTILE, HUBER]
    return {
        "losses": [[x, x.loss(FORECAST / 4, OUTCOME / 4)] for x in functionals],
        "cap": HUBER.cap,
        "distinct": len({*functionals, jm.Mean(), jm.Quantile(0.25)}),
    }


# Pure JAX functions


def traced(function, *arguments):
    """One compilation in float64 for the whole function."""
    with jax.enable_x64(True):
        return jax.device_get(jax.jit(function)(*arguments))


def core_test(benchmark, competitor, outcome, functional, **options):
    key = jax.random.key(3)
    return jm.core.dominance_test(
        key, benchmark, competitor, outcome, functional, n_resamples=49, block_length=3, **options
    )


def resampling():
    key = jax.random.key(3)
    return [jm.core.stationary_indices(key, 12, 3), jm.core.stationary_counts(key, 12, 3)]


def smoothing(benchmark, competitor, outcome):
    thresholds, bandwidth = jm.core.smoothing_grid(outcome, 5)
    advantages = [
        jm.core.smooth_advantage(benchmark, competitor, outcome, x, thresholds, bandwidth=bandwidth)
        for x in (MEAN, QUANTILE, EXPECTILE, HUBER)
    ]
    return {
        "grid": [thresholds, bandwidth],
        "advantages": advantages,
        "maximum": jm.core.soft_maximum(advantages[0], temperature=0.05),
    }


def simple_forecasters(outcome, predictors):
    models = jm.forecasters
    return {
        "mean": models.rolling_mean(outcome, 55),
        "quantile": models.rolling_quantile(outcome, 55, 0.1),
        "normal_quantile": models.rolling_normal_quantile(outcome, 55, 0.1),
        "ewma_variance": models.ewma_variance(outcome, 55),
        "ols": models.rolling_ols(outcome, predictors, 55),
        "residual_quantile": models.rolling_residual_quantile(outcome, predictors, 55, 0.1),
        "subset_ols": models.rolling_subset_ols(outcome, predictors, 55),
    }


def fitted(model, **options):
    """Parameters along a flat ridge vary by machine, so only their shape is kept."""
    with jax.enable_x64(True):
        fits = model(inputs.returns(), 100, **options)
    return {"forecast": fits.forecast, "objective": fits.objective, "shape": fits.parameters.shape}


add(
    "core: dominance_test",
    traced,
    partial(core_test, functional=EXPECTILE, statistic="area", contact_set=True),
    *series(CROSSING),
)
add("core: float32", lambda: jax.jit(core_test)(*np.float32([B, C, Y]), MEAN))
add("core: resampling", traced, resampling)
add("core: smoothing", traced, smoothing, B, C, Y)
add("forecasters: closed forms", traced, simple_forecasters, Y, np.column_stack([B, C]))
add("forecasters: garch", fitted, jm.forecasters.rolling_garch)
add("forecasters: caviar", fitted, jm.forecasters.rolling_caviar, level=0.1)


# Files


def read(name, content, saved_as="utf-8", **options):
    def function():
        Path("f.csv").write_bytes(content.encode(saved_as))
        return described(jm.read_table("f.csv", **options))

    add(f"read_table: {name}", function)


def described(table):
    return {"table": table, "names": list(table), "notes": type(table.attrs["notes"]).__name__}


read("commas", 'name,y,f\n"a, b",1.5,2\nc,NA,-3e2\n')
read("a title and quarters", "Sales\n\nquarter;y\n2020Q2;1.234,5\n2020Q1;(2)\n", time="quarter")
read("spelled numbers", "a\tb\tc\n2%\t$2\tyes\n−3%\t$1,234.5\tno\n")
read("aligned text", "y    f\n1.5  2.0\n2.5  3.0\n")
read("utf-16", "größe,y\n1.5,2\n2.5,3\n", "utf-16")
read("an encoding", "город,y\nОмск,2\nТула,3\n", "cp1251", encoding="cp1251")
read("marks", "y|f\n1,234|2,500\n3,000|4,125\n", separator="|", decimal=",")
read("a header row", "a,b\ny,f\n1,2\n3,4\n", header_row=2)
read("text columns", "code,y\n007,1\n010,2\n", text=["code"])
read("day first", "d,y\n01/03/2024,1\n02/01/2024,2\n", time="d", date_order="dmy")
read("month first", "d,y\n01/03/2024,1\n02/01/2024,2\n", time="d", date_order="mdy")
read("months", "m,y\nFeb 2024,1\nJan 2024,2\n", time="m")


@call("read_table: parquet")
def _():
    WIDE[:3].to_parquet("f.parquet", index=False)
    return described(jm.read_table("f.parquet", time="date"))


@call("read_table: a sheet")
def _():
    write_workbook()
    return described(jm.read_table("f.xlsx", sheet="truth")[:3])


def write_workbook():
    with pd.ExcelWriter("f.xlsx") as workbook:
        WIDE[["date", *TWO]].to_excel(workbook, sheet_name="forecasts", index=False)
        WIDE[["date", "y"]].to_excel(workbook, sheet_name="truth", index=False)


# The command line


def invoke(line, **options):
    return CliRunner().invoke(app, shlex.split(line), catch_exceptions=False, **options)


def printed(line, **options):
    result = invoke(f"{line} --json", **options)
    assert result.exit_code == 0, result.output
    return lasting(json.loads(result.stdout))


def lasting(document):
    """What --json prints, with no folders, and only the type of each text for people."""
    document["warns"] = bool(document["warnings"])
    for name in document.keys() & {"answer", "notes", "warnings", "command", "version"}:
        document[name] = type(document[name]).__name__
    for name in document.keys() & {"pairs", "verdicts", "summary", "ranking", "ranges", "gaps"}:
        assert isinstance(document[name], list)
        document[name] = pd.DataFrame(document[name])
    document["schema"] = pd.DataFrame(document["schema"])[["column", "role"]]
    settings = document["settings"]
    settings["file"] = Path(settings["file"]).name
    settings["files"] = [Path(file).name for file in settings["files"]]
    if "evaluation" in document:
        lasting(document["evaluation"])
    return document


def command(name, table, options, truth=None):
    def function():
        table.to_csv("f.csv", index=False)
        if truth is not None:
            truth.to_csv("truth.csv", index=False)
        return printed(f"compare f.csv --outcome y {options}")

    add(f"command: {name}", function)


def pair(table):
    return table.drop(columns="other")


LONG = "--model model --value value --time date"

command("defaults", WIDE, "--mean")
command("a benchmark", WIDE, "--mean --benchmark other --forecast 'n*' --forecast old")
command("options", pair(WIDE), "--mean --horizon 6 --seed 3 --significance 0.2")
command("weights", WEIGHTED, "--mean --weights w --ignore other --block-length 5")
command("omitted rows", pair(GAPS), "--mean --drop-missing")
command("a quantile", pair(LOWER), "--quantile 25%")
command("a median", pair(WIDE), "--median")
command("a probability", EVENTS, "--probability")
command("an expectile", pair(WIDE), "--expectile 0.25")
command("huber", pair(CROSSING), "--huber 0.75 0.5 --statistic area --contact-set --resamples 49")
command("a panel", pair(PANEL), "--mean --time date --weights w")
command("groups by time", pair(PANEL), "--mean --group site --time date --ignore w")
command("groups by position", pair(SITES).drop(columns="date"), "--mean --group site")
command("a level column", pair(LEVELS), "--quantile level --time date")
command("long", shuffled(long(SITES)), f"--mean {LONG} --where site=north --where model!=other")
command(
    "an outcome file",
    long(LEVELS).drop(columns="y"),
    f"{LONG} --quantile level --outcome-file truth.csv --where model=old --where model=new",
    truth=shuffled(WIDE)[["date", "y"]][:55],
)


@call("command: standard input")
def _():
    table = pair(WIDE).assign(date=pd.to_datetime(WIDE["date"]).dt.strftime("%d/%m/%Y"))
    text = "Prévisions\n" + shuffled(table).to_csv(index=False, sep=";", decimal=",")
    spelling = "--separator ';' --decimal , --encoding cp1252 --header-row 2 --date-order dmy"
    line = f"compare - --outcome y --mean --time date {spelling}"
    return printed(line, input=text.encode("cp1252"))


@call("command: sheets")
def _():
    write_workbook()
    sheets = "--sheet forecasts --outcome-file f.xlsx --outcome-sheet truth"
    return printed(f"compare f.xlsx --outcome y --mean --time date {sheets}")


add("command: demo", printed, "demo")


@call("command: exit codes")
def _():
    GAPS.to_csv("gaps.csv", index=False)
    lines = [
        "--version",
        "-h",
        "compare --help",
        "compare absent.csv --outcome y --mean",
        "compare gaps.csv --outcome y --mean",
        "simulate absent.toml --out study",
    ]
    return {line: invoke(line).exit_code for line in lines}


# Studies

STUDY = """
design = "e1"
competitors = ["ideal", "equal_noise"]
levels = [0.5]
n = [20]
replications = 100
resamples = 19
block_length = 2
batch_size = 2
"""

EVERY_KEY = {
    "design": "q1",
    "competitors": ["no_signal"],
    "levels": [0.25],
    "n": [40],
    "replications": 6,
    "resamples": 19,
    "block_length": 2.5,
    "statistics": ["sup", "area", "combined"],
    "contact_set": True,
    "significance": [0.2],
    "seed": 5,
    "functional": "quantile",
    "null_competitor": "no_signal",
    "batch_size": 3,
    "slurm": {
        "shards": 2,
        "partition": "short",
        "account": "research",
        "minutes": 5,
        "cpus": 1,
        "gpus": 1,
        "memory_gb": 4,
    },
}


def manifest():
    document = json.loads(Path("study/study.json").read_text("utf-8"))
    return {name: document[name] for name in ("identity", "settings")}


def settled(config):
    """A config with its defaults filled in. This shard has no work, so nothing is compiled."""
    rates = jm.simulate(config, "study", shard=(5000, 5000))
    return {"rates": rates} | manifest()


add("simulate: defaults", settled, {"design": "e1"})
add("simulate: defaults for the mean", settled, {"design": "bregman"})
add("simulate: every key", settled, EVERY_KEY)


@call("simulate: a study")
def _():
    Path("study.toml").write_text(STUDY)
    result = invoke("simulate study.toml --out study --replications 4")
    assert result.exit_code == 0, result.output
    files = ["rejection_rates.csv", "pvalues.csv", "size_power.csv"]
    tables = {name: pd.read_csv(Path("study", name)) for name in files}
    return tables | {"returned": jm.simulate("study.toml", "study", replications=4)}


# The scan, evaluations, forecasts of several numbers, and diagnoses

SETS, RISK = jm.Quantiles([0.25, 0.75]), jm.Shortfall(0.25)
RANGES = [np.column_stack([x - 0.7, x + 0.7]) for x in (B, C)]
RISKS = [np.outer(np.exp(x / 4), [-1, -1.8]) for x in (B, C)]

dominance("scan", B, C, Y, MEAN, statistic="scan")
dominance(
    "scan of a weighted panel",
    *series(PANEL),
    MEAN,
    statistic="scan",
    time=PANEL["date"],
    weights=PANEL["w"],
)
dominance("scan of a quantile", *series(LOWER), QUANTILE, statistic="scan", block_length=3)
dominance("scan of quantiles", *RANGES, Y, SETS, statistic="scan")
dominance("scan of ensembles", B, RANGES[1], Y, jm.Ensemble(), statistic="scan")
dominance("scan of shortfalls", *RISKS, Y, RISK, statistic="scan")
compare("scan", WIDE, statistic="scan")
diebold_mariano("hln with a horizon", variance="hln", horizon=3)
add("evaluate: defaults", jm.evaluate, WIDE, "y", MEAN)
add(
    "evaluate: ragged, against a benchmark",
    jm.evaluate,
    long(GAPS).dropna(),
    "y",
    MEAN,
    benchmark="old",
)
add("evaluate: groups and weights", jm.evaluate, PANEL, "y", MEAN, groups="site", weights="w")
add("evaluate: clusters", jm.evaluate, SITES, "y", MEAN, cluster="date")
add("evaluate: levels", jm.evaluate, long(LEVELS))
add("read_forecasts: a long panel", jm.read_forecasts, long(PANEL), weights="w")
add("decompose: a mean", jm.decompose, B, Y, MEAN, weights=WEIGHTED["w"].to_numpy())
add("decompose: quantiles", jm.decompose, RANGES[0], Y, SETS)
add("fluctuation_test", jm.fluctuation_test, B, C, Y, MEAN.loss)


@call("evaluate: ranges and the fields of its JSON")
def _():
    result = jm.evaluate(WIDE, "y", MEAN)
    document = result.to_dict()
    fields = {
        name: dict.fromkeys(x)
        for name, x in [("top", document), ("settings", document["settings"])]
    }
    return {"ranges": result.ranges, "fields": fields}
