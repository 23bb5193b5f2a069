"""The workflow file, read and checked, and the workflow as a manifest records it.

Every fault is one message that names its key.
"""

import codecs
import difflib
import tomllib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, TypeVar

from pydantic import Field, ValidationError

from wetsky.errors import UsageError
from wetsky.formats.manifest import NAME, Manifest
from wetsky.kinds import registry
from wetsky.kinds.base.settings import PAPER_FREQUENCY_GHZ, Season, Settings, TableSettings
from wetsky.physics import vapour
from wetsky.physics.site import SITE_CHOICES
from wetsky.physics.vapour import PAPER_UM_PER_MK
from wetsky.report.text import counted

FORMAT_VERSION = 1
# A season's folder sits among these products.
_RESERVED_PREFIXES = ("table1.", "manifest.", "report.", "sites.")

# In the words of TOML, by pydantic's type of error. The fields are those of the error's context.
_RULES = {
    "value_error": "{error}",  # a validator's own
    "bool_type": "must be a boolean",
    "dict_type": "must be a table",
    "float_type": "must be a number",
    "int_type": "must be a whole number",
    "list_type": "must be a list",
    "string_type": "must be a string",
    "finite_number": "must be a finite number",
    "literal_error": "must be {expected}",
    "greater_than": "must be greater than {gt:.15g}",
    "greater_than_equal": "must be greater than or equal to {ge:.15g}",
    "less_than": "must be less than {lt:.15g}",
    "less_than_equal": "must be less than or equal to {le:.15g}",
    "string_pattern_mismatch": "must match pattern '{pattern}'",
}

_Model = TypeVar("_Model", bound=Settings)


class _Document(Settings):
    format_version: Annotated[int, Field(ge=1)] = FORMAT_VERSION
    """Of this file."""
    products: Annotated[str, Field(min_length=1, pattern=r"^[^\x00]*$")] = "products"
    """The output folder. It must not hold the workflow or raw data."""
    table: dict[str, Any] = Field({})
    seasons: dict[str, dict[str, Any]] = Field({})


@dataclass(frozen=True)
class Workflow:
    path: Path  # as the user gave it, for messages
    folder: Path  # file patterns are relative to this
    products: Path
    table: TableSettings
    seasons: dict[str, Season]
    follows_file: bool = True  # False if it is not what the file at `path` says

    def as_of_now(self) -> "Workflow":
        """With any edits that its file has had since it was read."""
        return load_workflow(self.path) if self.follows_file else self

    def settings(self) -> dict[str, Any]:
        """With every default filled in, and without `products`: the contents of a valid file."""
        seasons = {name: each.model_dump(exclude_none=True) for name, each in self.seasons.items()}
        table = self.table.model_dump(exclude_none=True)
        return {"format_version": FORMAT_VERSION, "table": table, "seasons": seasons}

    @property
    def frequency_ghz(self) -> float:
        """The table's: its own setting, else what the seasons share, else the paper's."""
        own = {season.frequency_ghz for season in self.seasons.values()}
        return self.table.frequency_ghz or (own.pop() if len(own) == 1 else PAPER_FREQUENCY_GHZ)

    def power_scaling(self, name: str) -> float:
        """The factor that takes a season's A to the table's frequency."""
        season = self.seasons[name]
        law = self.table.frequency_scaling
        return vapour.power_scaling(
            season.frequency_ghz, self.frequency_ghz, site=season.site, law=law
        )


def load_workflow(path: Path) -> Workflow:
    return parse_workflow(read_toml(path)[1], path)


def read_toml(path: Path) -> tuple[str, dict[str, Any]]:
    """The text of a workflow file, and what it says."""
    try:
        contents = path.read_bytes()
        is_utf16 = contents.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
        text = contents.decode("utf-16" if is_utf16 else "utf-8-sig")
        return text, tomllib.loads(text)
    except OSError as error:
        raise UsageError(f"{path}: cannot read the workflow file: {error.strerror}") from None
    except UnicodeDecodeError:
        raise UsageError(f"{path}: a workflow file must be TOML, saved as UTF-8") from None
    except tomllib.TOMLDecodeError as error:
        raise UsageError(f"{path}: not valid TOML: {error}{_quoted_line(text, error)}") from None


def parse_workflow(values: Mapping[str, Any], path: Path) -> Workflow:
    """Check the contents of a workflow file that is, or will be, at `path`."""
    try:
        version = values.get("format_version")
        if isinstance(version, int) and version > FORMAT_VERSION:
            raise UsageError(
                f"format_version: {version} is newer than this wetsky knows ({FORMAT_VERSION}); "
                "upgrade wetsky"
            )
        document = _validate(_Document, values, "")
        if not document.seasons:
            raise UsageError("seasons: there are none; add a [seasons.NAME] table")
        folder = path.absolute().parent.resolve()
        workflow = Workflow(
            path=path,
            folder=folder,
            products=(folder / Path(document.products).expanduser()).resolve(),
            table=parse_table(document.table, "table."),
            seasons={name: _named_season(name, keys) for name, keys in document.seasons.items()},
        )
        _check_together(workflow)
    except UsageError as error:
        raise UsageError(f"{path}: {error}") from None
    return workflow


def parse_season(values: Mapping[str, Any], where: str = "") -> Season:
    """One season's keys, over its instrument's defaults."""
    instrument, kinds = values.get("instrument"), registry.instruments()
    if not isinstance(instrument, str) or instrument not in kinds:
        cause = "is required" if instrument is None else f"{instrument!r} is unknown"
        if instrument is None and (near := difflib.get_close_matches("instrument", values, 1)):
            raise UsageError(f"{where}{near[0]}: unknown key; did you mean `instrument`?")
        raise UsageError(f"{where}instrument: {cause}; choose from {', '.join(kinds)}")
    kind = kinds[instrument]
    model: type[Season] = kind.settings
    return _validate(model, {**kind.instruments[instrument], **values}, where)


def parse_table(values: Mapping[str, Any], where: str = "") -> TableSettings:
    """The keys under [table]."""
    return _validate(TableSettings, values, where)


def check_season_name(name: str) -> None:
    """A season names a folder under raw/ and under the products, and must stay inside them."""
    if (
        not name
        or name != name.strip()
        or name.startswith(".")
        or not name.isprintable()
        or set(name) & set("/\\")
        or len(name.encode()) > 100
    ):
        raise UsageError(
            f"seasons: {name!r} cannot name a folder; a season name has no slash or leading dot, "
            "no space at either end, and at most 100 bytes"
        )
    if name.lower().startswith(_RESERVED_PREFIXES):
        raise UsageError(f"seasons: {name!r} is kept for a product; choose another name")


def _named_season(name: str, values: Mapping[str, Any]) -> Season:
    check_season_name(name)
    season = parse_season(values, f"seasons.{name}.")
    if bool(season.files) == bool(season.quartiles):
        raise UsageError(f"seasons.{name}: give either `files` or `quartiles`")
    return season


def _check_together(workflow: Workflow) -> None:
    if len({name.casefold() for name in workflow.seasons}) < len(workflow.seasons):
        raise UsageError("seasons: two names differ only in case, and would share a folder")
    if workflow.folder.is_relative_to(workflow.products) or workflow.products.is_file():
        raise UsageError("products: must be a folder of its own, as each build replaces it")
    for name, season in workflow.seasons.items():
        scaled = season.frequency_ghz != workflow.frequency_ghz
        if scaled and season.site is None and workflow.table.frequency_scaling == "am":
            raise UsageError(
                f"seasons.{name}.site: is needed to go from {season.frequency_ghz:g} GHz to the "
                f"table's {workflow.frequency_ghz:g} GHz; set it to {SITE_CHOICES}, "
                'or set frequency_scaling = "nu4" under [table]'
            )
        try:
            workflow.power_scaling(name)
        except UsageError as error:
            keys = f"seasons.{name}.frequency_ghz or table.frequency_ghz"
            raise UsageError(f"{keys}: {error}") from None


def _validate(model: type[_Model], values: Mapping[str, Any], where: str) -> _Model:
    try:
        return model.model_validate(values)
    except ValidationError as error:
        # A misspelt key also shows as a missing one; the spelling is the news.
        faults = sorted(error.errors(), key=lambda fault: fault["type"] != "extra_forbidden")
    first = faults[0]
    if not first["loc"]:
        raise UsageError(where + _cause(first))
    key = str(first["loc"][0])
    if first["type"] == "extra_forbidden":
        raise UsageError(f"{where}{key}: unknown key; {_suggestion(key, model.model_fields)}")
    if first["type"] == "missing":
        missing = [str(fault["loc"][0]) for fault in faults if fault["type"] == "missing"]
        others = f", as are {', '.join(missing[1:])}" if missing[1:] else ""
        raise UsageError(f"{where}{key}: is required for this instrument{others}")
    if key == "site":  # its own message quotes the value at fault
        raise UsageError(f"{where}site: {_cause(first)}")
    causes = dict.fromkeys(_cause(fault) for fault in faults if fault["loc"][0] == key)
    if model is _Document and key == "seasons" and len(first["loc"]) > 1:
        raise UsageError(f"seasons.{first['loc'][1]}: must be a table, written [seasons.NAME]")
    raise UsageError(f"{where}{key}: {', or '.join(causes)}; got {values[key]!r}")


def _cause(fault: Mapping[str, Any]) -> str:
    """The rule that a value broke. An unforeseen one is given in pydantic's own words."""
    kind, context = fault["type"], fault.get("ctx", {})
    if kind in ("too_short", "too_long", "string_too_short"):
        bound = "least" if "min_length" in context else "most"
        length = context.get("min_length") or context["max_length"]
        if kind == "string_too_short":
            return f"must have at least {counted(length, 'character')}"
        return f"must have at {bound} {counted(length, 'item')}, not {context['actual_length']}"
    return _RULES[kind].format(**context) if kind in _RULES else str(fault["msg"])


def _suggestion(key: str, known: Iterable[str]) -> str:
    if near := difflib.get_close_matches(key.lower(), list(known), 1):
        return f"did you mean `{near[0]}`?"
    return f"the keys here are {', '.join(known)}"


def _quoted_line(text: str, error: tomllib.TOMLDecodeError) -> str:
    """Before Python 3.14 the error has the line's number only in its text."""
    _, found, rest = str(error).rpartition("at line ")
    return f": {text.split(chr(10))[int(rest.split(',')[0]) - 1].strip()[:80]}" if found else ""


def recorded_workflow(manifest: Manifest, path: Path) -> Workflow:
    """The workflow of a build, as if it were in a file at `path`."""
    # A release without the key `layer` always assumed it.
    table = {"layer": "assumed"} | manifest.workflow.get("table", {})
    values = manifest.workflow | {"table": table}
    if "estimate" not in table:
        # Manifests without that key also wrote `synthetic = false` where nothing was set.
        values["seasons"] = {
            name: {key: value for key, value in keys.items() if key != "synthetic" or value}
            for name, keys in values.get("seasons", {}).items()
        }
    return parse_workflow(values, path)


def settings_as_of_today(manifest: Manifest, today: Mapping[str, Any]) -> dict[str, Any]:
    """A build's settings, as its workflow file would give them now, to compare with `today`'s."""
    try:
        settings = recorded_workflow(manifest, Path("/", NAME)).settings()
    except UsageError:
        return manifest.workflow
    if "layer" not in manifest.workflow.get("table", {}):
        settings["table"]["layer"] = today["table"]["layer"]
        # Such a manifest has the paper's `um_per_mk` whether or not the file stated it.
        for name, keys in settings["seasons"].items():
            stated = "um_per_mk" in today["seasons"].get(name, {})
            if keys.get("um_per_mk") == PAPER_UM_PER_MK and not stated:
                del keys["um_per_mk"]
    return settings
