"""An index's TOML file as it is typed: its keys and their types. A mistake is named with its key."""

import codecs
import re
import tomllib
from collections.abc import Iterable, Mapping, Sequence
from datetime import date, time
from functools import cache
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, ValidationError

from cyclescope.catalog.calendars import Frequency
from cyclescope.catalog.errors import InputError, suggestion
from cyclescope.catalog.indicators import Transformation
from cyclescope.catalog.measures import variable_name
from cyclescope.catalog.places import Level
from cyclescope.catalog.wording import Wording, checked_wording

EstimatorName = Literal["weekly", "monthly", "conditions", "annual", "retail", "pooled"]
ScaleMethod = Literal["moments", "centered", "calibrated"]
Dating = Literal["markov_switching", "growth_rules", "classical", "growth_cycles", "deviation_cycles", "none"]

MISSING = "this key is missing."

_SHIPPED = Path(__file__).parent / "indices"
_MOST_BYTES = 1_000_000
_MOST_INDICATORS = 200
_EXPECTED = {
    "string_type": "text in quotes",
    "bool_type": "true or false, without quotes",
    "bool_parsing": "true or false, without quotes",
    "int_type": "a whole number",
    "int_parsing": "a whole number",
    "int_from_float": "a whole number",
    "float_type": "a number",
    "float_parsing": "a number",
    "date_from_datetime_inexact": "a date such as 2020-03-01",
    "date_from_datetime_parsing": "a date such as 2020-03-01",
    "list_type": "a list in square brackets",
    "tuple_type": "a list in square brackets",
    "dict_type": "a table",
    "model_type": "a table, or the name of a variable",
    "date_type": "a date such as 2020-03-01, without quotes",
}


def one_line(text: str) -> str:
    line = " ".join(text.split())
    if not line or len(line) > 200 or re.search(r"[\x00-\x1f\x7f-\x9f]", line):
        raise ValueError("write 1 to 200 characters, none of them a control character")
    return line


def _as_variable(text: str) -> str:
    if not (name := variable_name(one_line(text))):
        raise ValueError("write the name of a variable, as in the manifest")
    return name


def _as_day(typed: Any) -> Any:
    """A year or a month stands for its first day."""
    if type(typed) in (int, str) and re.fullmatch(r"\d{4}(-\d\d){0,2}", str(typed)):
        return date.fromisoformat(f"{typed}-01-01"[:10])
    return typed


def _past(day: date) -> date:
    if day > date.today():
        raise ValueError("write a day that has passed")
    return day


def _as_table(typed: Any) -> Any:
    return {"variable": typed} if isinstance(typed, str) else typed


def _as_list(typed: Any) -> Any:
    return [typed] if isinstance(typed, str) else typed


Text = Annotated[str, AfterValidator(one_line)]
VariableName = Annotated[str, AfterValidator(_as_variable)]


class _Form(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True)


class StandInForm(_Form):
    variable: VariableName | None = None
    frequency: Frequency | None = None
    transformation: Transformation | None = None
    deflator: Annotated[str, AfterValidator(lambda text: text and _as_variable(text))] | None = None
    seasonal_adjustment: bool | None = None
    national: bool | None = None


class SeriesForm(StandInForm):
    name: Text | None = None
    stand_ins: list[Annotated[StandInForm, BeforeValidator(_as_table)]] = Field([], max_length=10)
    entities: list[str] | None = Field(None, min_length=1)
    except_entities: list[str] = []
    required: bool | None = None


class ScaleForm(SeriesForm):
    method: ScaleMethod = "moments"
    average_until: int | None = None


class TargetForm(_Form):
    variable: Text
    """Or the name of an indicator."""
    deflator: VariableName | None = None
    total: str | None = None


class IndicatorForm(SeriesForm):
    category: Text | None = None
    signals_shock: bool | None = None
    trim_outliers: bool = False
    extend_back: bool = False
    minimum_level: float = Field(0.0, ge=0)
    total_of: list[str] = []
    treatment: dict[str, Any] = {}


class Schedule(_Form):
    cron: str
    words: str


class IndexForm(_Form):
    extends: str | None = None
    name: str | None = None
    title: Text | None = None
    paper: str | None = None
    unit: Text | None = None
    frequency: Literal["weekly", "monthly", "annual"] | None = None
    estimator: EstimatorName | None = None
    level: Level = "region"
    entities: Any = None
    except_entities: list[str] = []
    nation: str | None = None
    includes_nation: bool = False
    start: Annotated[date, BeforeValidator(_as_day), AfterValidator(_past)] = date(1600, 1, 1)
    minimum_indicators: int = Field(2, ge=2)
    minimum_observations: dict[Frequency, Annotated[int, Field(ge=1)]] = {}
    sign: Annotated[list[Text], Field(min_length=1), BeforeValidator(_as_list)] | None = None
    scale: Annotated[ScaleForm, BeforeValidator(_as_table)] | None = None
    base_year: int | None = None
    recessions: Dating | None = None
    target: Annotated[TargetForm, BeforeValidator(_as_table)] | None = None
    analyses: list[str] | None = None
    indicators: list[Annotated[IndicatorForm, BeforeValidator(_as_table)]] = Field([], max_length=_MOST_INDICATORS)
    drop: Annotated[list[str], BeforeValidator(_as_list)] = []
    references: list[SeriesForm] = Field([], max_length=_MOST_INDICATORS)
    own_series: str | None = None
    settings: dict[str, Any] = {}
    schedule: Schedule | None = None
    wording: Annotated[dict[str, Any], AfterValidator(checked_wording)] = {}


_TABLES: dict[str, type[BaseModel]] = {
    "indicators": IndicatorForm,
    "references": SeriesForm,
    "scale": ScaleForm,
    "target": TargetForm,
    "stand_ins": StandInForm,
    "schedule": Schedule,
    "wording": Wording,
}


def index_names() -> list[str]:
    """The built-in indices."""
    return sorted(path.stem for path in _SHIPPED.glob("*.toml"))


def shipped_file(name: str) -> Path:
    return _SHIPPED / f"{name}.toml"


def paper_file(name: str) -> Path:
    """What the setting `method=paper` changes in a built-in index. Not every index has one."""
    return _SHIPPED / "paper" / f"{name}.toml"


@cache
def shipped_form(name: str) -> IndexForm:
    return read_form(shipped_file(name))


def mistake(file: str | None, key: str, problem: str) -> InputError:
    return InputError(f"{file}: {key}: {problem}")


def _unknown_key(name: str, known: Iterable[str]) -> str:
    keys = list(known)
    if name in IndexForm.model_fields:
        return "this key belongs at the top of the file, above the first line in square brackets."
    return f"unknown key.{suggestion(name, keys) or ' The keys are ' + ', '.join(keys) + '.'}"


def read_form(path: Path) -> IndexForm:
    text = _text(path)
    try:
        typed = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path} is not valid TOML: {error}.{_syntax_hint(str(error), text)}") from None
    except (RecursionError, ValueError):
        raise InputError(f"{path} is not valid TOML: a value is too long or too deeply nested.") from None
    _refuse_stray_keys(str(path), typed)
    try:
        return IndexForm.model_validate(typed)
    except ValidationError as error:
        # A misspelt key is also a missing one, and the misspelling says more.
        fault = min(error.errors(), key=lambda fault: fault["type"] != "extra_forbidden")
        form = next((_TABLES[str(step)] for step in reversed(fault["loc"][:-1]) if step in _TABLES), IndexForm)
        raise explained(str(path), fault, form) from None


def explained(file: str | None, fault: Mapping[str, Any], form: type[BaseModel], *within: str) -> InputError:
    """One of pydantic's errors, in the table of that `form`, in the words of the file."""
    location = (*within, *fault["loc"])
    is_unknown = fault["type"] == "extra_forbidden"
    return mistake(
        file, _key(location), _unknown_key(location[-1], form.model_fields) if is_unknown else _problem(fault)
    )


def _key(location: Sequence[str | int]) -> str:
    """Such as `indicators[2].transformation`. Items are counted from 1."""
    steps = (f"[{step + 1}]" if isinstance(step, int) else f".{step:.60}" for step in location if step != "[key]")
    return "".join(steps).lstrip(".")


def _text(path: Path) -> str:
    try:
        if not path.is_file():
            raise InputError(f"The index file {path} {'is not a file' if path.exists() else 'does not exist'}.")
        if path.stat().st_size > _MOST_BYTES:
            raise InputError(f"{path} is larger than {_MOST_BYTES:,} bytes, the limit for an index file.")
        raw = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path} cannot be opened: {error.strerror}.") from None
    # Notepad and PowerShell write these marks unasked.
    is_wide = raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        text = raw.decode("utf-16" if is_wide else "utf-8-sig")
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path}, line {line}: the text is not UTF-8. Save the file as UTF-8.") from None
    if "\0" in text:
        raise InputError(f"{path} is not UTF-8 text. Save the file as UTF-8.")
    return re.sub(r"\r\n?", "\n", text)


def _syntax_hint(message: str, text: str) -> str:
    found = re.search(r"at line (\d+)", message)
    if not found:
        return ""
    line = text.split("\n")[int(found[1]) - 1].strip()
    hint = ""
    if "\xa0" in line:
        hint = " It holds a non-breaking space (\\xa0), as text copied from a web page may. Type a plain one."
    elif "=" in line and not re.fullmatch(r"[\w.-]+\s*|[\"'\[{].*", line.partition("=")[0], re.ASCII):
        hint = ' A code with an accent goes in quotes, as in "ÖO" = "Upper Austria", and holds no space.'
    elif re.search(r"=\s*\d+[,./-]\d", line) and "Expected newline" in message:
        hint = " Write a number as 0.25 and a date as 2020-03-01."
    elif "Invalid value" in message:
        hint = ' Text goes in straight quotes ("), and true and false are in lower case.'
    elif "overwrite" in message or "twice" in message:
        hint = " A key is given twice, or [indicators] should be [[indicators]]."
    return f" The line is {line[:120]!r}.{hint}"


def _refuse_stray_keys(file: str, typed: Mapping[str, Any]) -> None:
    """In TOML a key written below `[entities]` belongs to it, so `sign = "jobs"` would become a region."""
    for table in ("entities", "settings"):
        for key in typed[table] if isinstance(typed.get(table), dict) else ():
            # The retail model has a setting `start`.
            if key in IndexForm.model_fields and (table, key) != ("settings", "start"):
                raise mistake(file, f"{table}.{key}", _unknown_key(key, ()))


def _problem(fault: Mapping[str, Any]) -> str:
    kind, location, typed, context = fault["type"], fault["loc"], fault["input"], fault.get("ctx", {})
    if not location:
        return f"{context.get('error') or fault['msg']}."
    if kind == "missing":
        return MISSING
    if kind in ("too_short", "too_long"):
        limit = f"at least {context['min_length']}" if kind == "too_short" else f"at most {context['max_length']}"
        return f"it lists {len(typed)}; list {limit}."
    if location == ("frequency",) and typed == "quarterly":
        return 'there is no quarterly index. Write "monthly", and frequency = "quarterly" in each such indicator.'
    if kind == "literal_error":
        choices = re.findall(r"'(\w+)'", context["expected"])
        return f"it is {_shown(typed)}; write one of {', '.join(choices)}.{suggestion(str(typed).lower(), choices)}"
    if kind == "list_type" and location == ("indicators",) and isinstance(typed, dict):
        return "start each indicator with [[indicators]], in double brackets."
    advice = f"write {_EXPECTED[kind]}" if kind in _EXPECTED else context.get("error") or fault["msg"].lower()
    if kind in ("int_type", "float_type") and isinstance(typed, str):
        advice = f"{advice}, without quotes"
    return f"it is {_shown(typed)}; {advice}."


def _shown(typed: Any) -> str:
    if isinstance(typed, dict | list):
        return "a table" if isinstance(typed, dict) else "a list"
    return str(typed).lower() if isinstance(typed, bool | date | time) else f"{typed!r:.60}"
