"""From an index file as it is typed to its definition: the defaults filled in, and the keys checked together."""

import re
import tomllib
from collections.abc import Iterator, Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import Any

from cyclescope.catalog import measures
from cyclescope.catalog.calendars import FREQUENCIES, Frequency
from cyclescope.catalog.errors import InputError, suggestion
from cyclescope.catalog.extension import built_in_form, extended, name_of
from cyclescope.catalog.index_entities import names_of, nation_of, spelled_codes
from cyclescope.catalog.index_file import (
    MISSING,
    IndicatorForm,
    SeriesForm,
    index_names,
    mistake,
    read_form,
    shipped_file,
    shipped_form,
)
from cyclescope.catalog.indicators import Indicator, Transformation, is_growth, is_year_on_year
from cyclescope.catalog.places import NATION, entity_names
from cyclescope.catalog.targets import TARGET, predictors_of

METHODS = {
    "weekly": "state_weekly",
    "monthly": "metro_monthly",
    "conditions": "sector_monthly",
    "annual": "state_annual",
    "retail": "retail_weekly",
    "pooled": "state_gdp",
}
"""For each estimator, the built-in index whose paper describes it."""

_MINIMUM_OBSERVATIONS: dict[Frequency, int] = {"weekly": 52, "monthly": 24, "quarterly": 12, "annual": 8}
_BY_KIND: dict[str, tuple[Transformation, Transformation]] = {
    "amount": ("log_growth", "yoy_log_growth"),
    "rate": ("difference", "yoy_difference"),
    "signed": ("level", "level"),
}
"""The change from the period before, and from a year before."""
_KINDS = ("an amount", "a rate", "a balance or a growth rate")
_SHOCK_SIGNALS = ("employment", "nonfarm_employment", "private_service_employment")
_IN_LEVELS = ("retail", "pooled")
"""The estimators that take levels and nowcast an indicator of their own."""
_RESULT_NAMES = ("constant", "model", "all_others")
# The name goes into file names, where Windows reserves some, and into Prefect's artifact keys.
_SAFE_NAME = re.compile(r"(?!(?:con|prn|aux|nul|com\d|lpt\d)$)(?=.{1,40}$)[a-z][a-z0-9]*(?:_[a-z0-9]+)*")


def resolve(path: Path, as_paper: bool) -> dict[str, Any]:
    """The fields of the file's IndexDefinition."""
    return _Resolver(path, as_paper).fields()


class _Resolver:
    def __init__(self, path: Path, as_paper: bool) -> None:
        self.path, self.file, self.is_shipped = path, str(path), path == shipped_file(path.stem)
        self.own = built_in_form(path.stem, as_paper) if self.is_shipped else read_form(path)
        self.origin = path.stem if self.is_shipped else self.own.extends
        self.form = form = self.own if self.own.extends is None else extended(self.file, self.own, as_paper)
        if form.drop and not form.extends:
            raise self._mistake("drop", "only a file with the key extends has indicators to drop.")
        if form.frequency is None:
            raise self._mistake("frequency", MISSING)
        self.frequency, self.estimator = form.frequency, form.estimator or form.frequency
        if (needed := shipped_form(METHODS[self.estimator]).frequency) != form.frequency:
            raise self._mistake("estimator", f'the {self.estimator} estimator needs frequency = "{needed}".')
        self.names = names_of(self.file, form)
        self.nation = nation_of(self.file, form, self.names)

    def fields(self) -> dict[str, Any]:
        form, name, indicators = self.form, self._name(), self._indicators()
        is_yearly = is_year_on_year(self.frequency, indicators)
        scale, sign = self._scale(is_yearly), self._sign(indicators)
        target, series = self._target(indicators)
        method = form.scale.method if form.scale else "moments"
        by_vote = len(form.sign or ()) > 1 or (form.sign is not None and self.own.sign is None)
        needed = [target] * (self.estimator in _IN_LEVELS) + ([] if by_vote else list(sign))
        indicators = [i.model_copy(update={"required": True}) if i.name in needed else i for i in indicators]
        grows = is_growth(self.frequency, indicators, scale) and method != "centered"
        recessions = self._recessions(is_yearly, grows)
        analyses = self._analyses({"recessions": recessions, "is_growth": grows})
        references = self._references(scale, [recessions, *analyses])
        references += [series, *predictors_of(indicators, series)] if series else []
        total = self._total()
        if total is None or total != self.nation:
            self._check_nation_has_a_use([*indicators, *references])
        pattern = {"name": "own", "category": "own", "frequency": "daily", "as_published": True}
        return {key: getattr(form, key) for key in _AS_TYPED} | {
            "name": name,
            "file": None if self.is_shipped else self.file,
            "origin": self.origin,
            "title": form.title or name.replace("_", " ").capitalize(),
            "unit": form.unit or self._unit(scale, is_yearly, target),
            "names": self.names,
            "is_open": form.level != "region" and form.entities is None,
            "nation": self.nation,
            "minimum_observations": _MINIMUM_OBSERVATIONS | form.minimum_observations,
            "indicators": indicators,
            "references": references,
            "own_series": form.own_series and pattern | {"variable": form.own_series},
            "estimator": self.estimator,
            "sign": sign,
            "sign_by_vote": by_vote,
            "scale": scale,
            "scale_method": method,
            "average_until": form.scale and form.scale.average_until,
            "recessions": recessions,
            "target": target,
            "target_series": series,
            "total": total,
            "analyses": analyses,
        }

    def _mistake(self, key: str, problem: str) -> InputError:
        return mistake(self.file, key, problem)

    def _name(self) -> str:
        name = self.path.stem.lower().replace("-", "_") if self.form.name is None else self.form.name
        said = f"{name[:60]!r}" + (", the file's name," if self.form.name is None else "")
        if not _SAFE_NAME.fullmatch(name):
            rule = "up to 40 of the letters a to z, digits and single underscores, starting with a letter"
            raise self._mistake("name", f'{said} cannot name an index. Write {rule}, such as name = "germany".')
        if name in index_names() and not self.is_shipped:
            raise self._mistake("name", f"{said} is the name of a built-in index. Choose another.")
        return name

    def _indicators(self) -> list[Indicator]:
        if len(self.form.indicators) < 2:
            raise self._mistake("indicators", f"it lists {len(self.form.indicators)}; list at least 2.")
        built_in = [name_of(typed) for typed in shipped_form(self.origin).indicators] if self.origin else []
        by_name: dict[str, Indicator] = {}
        for number, typed in enumerate(self.form.indicators, 1):
            key = f"indicators[{number}]" if number <= len(self.own.indicators) else ""
            # A user's labels must not change the draws, so their indicators are fitted in the order of the variables.
            sort_key = "" if name_of(typed) in built_in else f"{typed.variable} {number:03}"
            indicator = self._indicator(key, typed).model_copy(update={"sort_key": sort_key})
            if (first := by_name.setdefault(indicator.name, indicator)) is not indicator:
                problem = f"{first.key} is also called {indicator.name!r}. Give each its own name."
                raise self._mistake(f"{key}.name", problem)
        for indicator in by_name.values():
            for part in indicator.total_of if indicator.key else ():
                self._named(f"{indicator.key}.total_of", part, [*by_name.values()], also=self.form.drop)
        for code in self.names:
            if (count := sum(i.applies_to(code) for i in by_name.values())) < self.form.minimum_indicators:
                problem = f"a fit needs {self.form.minimum_indicators} indicators, and the file gives {code} {count}."
                raise self._mistake("minimum_indicators", problem)
        return list(by_name.values())

    def _indicator(self, key: str, typed: IndicatorForm) -> Indicator:
        labels = {"name": name_of(typed), "category": typed.category or name_of(typed)}
        for label, text in labels.items():
            if text in _RESULT_NAMES:
                raise self._mistake(f"{key}.{label}", f"the results use the name {text!r}. Choose another.")
        is_yearly, is_retail = self.estimator in ("weekly", "conditions"), self.estimator == "retail"
        if typed.treatment and self.estimator not in _IN_LEVELS:
            raise self._mistake(f"{key}.treatment", "only the retail estimator and the pooled one read it.")
        if self.estimator == "pooled":
            typed = self._in_levels(key, typed)
        if is_retail and (typed.transformation or "level") != "level":
            raise self._mistake(f"{key}.transformation", "the retail estimator takes levels. Leave the key out.")
        if is_retail:
            typed = typed.model_copy(update={"transformation": "level"})
        if typed.variable and measures.variable(typed.variable).kind == "unknown" and not typed.transformation:
            ways = ", ".join(f'"{pair[is_yearly]}" for {a}' for a, pair in zip(_KINDS, _BY_KIND.values(), strict=True))
            close = suggestion(typed.variable, measures.variables())
            problem = f"{typed.variable} is not in the catalog, so say how it enters: {ways}.{close}"
            raise self._mistake(f"{key}.transformation", problem)
        series = self._series(key, typed, self.frequency, is_yearly)
        signals_shock = series.variable in _SHOCK_SIGNALS if typed.signals_shock is None else typed.signals_shock
        traits = {"signals_shock": signals_shock, "trim_outliers": typed.trim_outliers, "treatment": typed.treatment}
        if typed.extend_back and (series.is_yearly_change is not True or series.frequency == "weekly"):
            raise self._mistake(f"{key}.extend_back", "it suits a monthly or quarterly change over a year.")
        traits |= {"extend_back": typed.extend_back, "minimum_level": typed.minimum_level}
        return series.model_copy(update=labels | traits | {"total_of": tuple(typed.total_of)})

    def _in_levels(self, key: str, typed: IndicatorForm) -> IndicatorForm:
        """The pooled estimator takes its own changes, so that a missing month costs no other."""
        if typed.transformation not in (None, "level", "log"):
            problem = 'the pooled estimator takes "log" for an amount and "level" for a rate or a balance.'
            raise self._mistake(f"{key}.transformation", problem)
        is_target = self.form.target is not None and self.form.target.variable == name_of(typed)
        is_amount = measures.variable(typed.variable or "").kind in ("amount", "unknown")
        usual = "log" if is_amount and not is_target else "level"
        return typed.model_copy(update={"transformation": usual if is_target else typed.transformation or usual})

    def _series(self, key: str, typed: SeriesForm, frequency: Frequency, is_yearly: bool) -> Indicator:
        """A change over a year has no season, so only the other transformations are adjusted unasked."""
        if typed.variable is None:
            raise self._mistake(f"{key}.variable", MISSING)
        by_kind = _BY_KIND.get(measures.variable(typed.variable).kind, _BY_KIND["amount"])
        transformation, frequency = typed.transformation or by_kind[is_yearly], typed.frequency or frequency
        adjusts = typed.seasonal_adjustment
        # An inherited series may name entities that the user's file has left out.
        known = self.names | ({**entity_names(self.form.level), NATION: ""} if self.origin else {})
        only, excepted = (
            spelled_codes(self.file, f"{key}.{name}", getattr(typed, name) or (), known)
            for name in ("entities", "except_entities")
        )
        series = Indicator(
            name=name_of(typed),
            variable=typed.variable,
            frequency=frequency,
            transformation=transformation,
            deflator=typed.deflator or "",
            seasonal_adjustment=not transformation.startswith("yoy_") if adjusts is None else adjusts,
            as_published=self.estimator == "retail" and frequency in ("daily", "weekly"),
            national=bool(typed.national),
            entities=only or None,
            except_entities=excepted,
            required=bool(typed.required),
            stand_ins=tuple(stand_in.model_dump(exclude_none=True) for stand_in in typed.stand_ins),
            key=key,
        )
        for number, choice in enumerate(series.choices()):
            self._check(f"{key}.stand_ins[{number}]" if number else key, choice)
        return series

    def _check(self, key: str, series: Indicator) -> None:
        own = self.frequency
        if FREQUENCIES.index(series.frequency) < FREQUENCIES.index(own) and not series.as_published:
            problem = f'{series.frequency} is faster than the index. Write "{own}"; faster data are aggregated to it.'
            raise self._mistake(f"{key}.frequency", problem)
        if self.nation is None and (series.national or series.deflator):
            fix = 'Give its code at the top of the file, such as nation = "DE".'
            raise self._mistake(f"{key}.{'national' if series.national else 'deflator'}", f"it needs a nation. {fix}")

    def _check_nation_has_a_use(self, declared: Sequence[Indicator]) -> None:
        """A misspelt one would leave the real nation ranked among its regions."""
        nation, choices = self.nation, [choice for series in declared if series.key for choice in series.choices()]
        if self.form.level != "region" or nation is None or nation in self.names:
            return
        if not any(choice.national or choice.deflator for choice in choices):
            problem = f"{nation!r} is not among the entities, and no series uses it.{suggestion(nation, self.names)}"
            raise self._mistake("nation", problem)

    def _scale(self, is_yearly: bool) -> Indicator | None:
        if (typed := self.form.scale) is None:
            return None
        if self.estimator == "retail":
            raise self._mistake("scale", "a retail index has the units of its monthly series. Leave the key out.")
        if self.estimator == "pooled":
            raise self._mistake("scale", "a pooled index has the units of its target. Leave the key out.")
        usual: Frequency = "annual" if self.frequency == "annual" or typed.method == "calibrated" else "quarterly"
        scale = self._series("scale" if self.own.scale else "", typed, usual, is_yearly)
        if scale.cyclicality < 0:
            problem = f"{scale.variable} rises in a slump, and a high index is read as a strong economy."
            raise self._mistake("scale.variable", f"{problem} Name a series that rises in good times.")
        if scale.is_yearly_change == (not is_yearly):
            span = "a year before" if is_yearly else "the period before"
            problem = f"the indicators compare with {span}, and so must the scale. Leave the key out."
            raise self._mistake("scale.transformation", problem)
        is_calibrated = self.frequency == "monthly" and scale.frequency == "annual" and not is_yearly
        if typed.method == "calibrated" and not is_calibrated:
            raise self._mistake("scale.method", "calibrated puts monthly growth on the scale of an annual series.")
        if typed.average_until and typed.method != "centered":
            raise self._mistake("scale.average_until", 'it needs method = "centered".')
        return scale.model_copy(update={"name": typed.name or "scale", "required": typed.required is not False})

    def _named(self, key: str, name: str, indicators: Sequence[Indicator], also: Sequence[str] = ()) -> str:
        """An indicator may be typed as its variable was, such as "Taux de chômage"."""
        names = [*(indicator.name for indicator in indicators), *also]
        if found := [spelled for spelled in (name, measures.variable_name(name)) if spelled in names]:
            return found[0]
        # The name nearest to employment is unemployment_rate, which would turn the index over.
        renamed = next((f" Its name is {i.name}." for i in indicators if i.variable == name), "")
        raise self._mistake(key, f"{name!r} is not the name of an indicator.{renamed or suggestion(name, names)}")

    def _sign(self, indicators: Sequence[Indicator]) -> dict[str, int]:
        by_name, sign = {indicator.name: indicator for indicator in indicators}, {}
        if self.form.sign is None and (self.form.scale or self.estimator in _IN_LEVELS):
            return {}
        for typed in self.form.sign or [self._known_direction(indicators)]:
            name, falls = (typed, False) if typed in by_name else (typed.lstrip("+-−– "), typed[0] in "-−–")
            sign[name := self._named("sign", name, indicators)] = -1 if falls else 1
        lacking = [code for code in self.names if not any(by_name[name].applies_to(code) for name in sign)]
        if lacking:
            problem = f"{name} is to give the sign, but {lacking[0]} does not use it. Name one that every entity uses."
            raise self._mistake("sign", problem)
        return sign

    def _known_direction(self, indicators: Sequence[Indicator]) -> str:
        for indicator in indicators:
            if indicator.cyclicality:
                return "-" * (indicator.cyclicality < 0) + indicator.name
        first = indicators[0].name
        fix = f'Write sign = "{first}" if that rises in good times, or sign = "-{first}" if it falls.'
        raise self._mistake("sign", f"no indicator is in the catalog, so nothing says which way is up. {fix}")

    def _target(self, indicators: Sequence[Indicator]) -> tuple[str | None, Indicator | None]:
        """Its name and, unless the estimator nowcasts it, its series."""
        typed = self.form.target
        if typed and self.estimator in _IN_LEVELS and typed.model_fields_set != {"variable"}:
            raise self._mistake("target", f"the {self.estimator} estimator takes only an indicator's name here.")
        if self.estimator == "retail":
            slower = [indicator for indicator in indicators if not indicator.as_published]
            if [indicator.frequency for indicator in slower] != ["monthly"]:
                problem = 'the retail estimator takes one with frequency = "monthly", and daily or weekly ones.'
                raise self._mistake("indicators", problem)
            return self._named("target", typed.variable if typed else slower[0].name, slower), None
        if self.estimator == "pooled":
            if typed is None:
                raise self._mistake("target", MISSING)
            name = self._named("target", typed.variable, indicators)
            if [i.name for i in indicators if i.frequency != "monthly"] != [name] or not any(
                i.name == name and i.frequency == "quarterly" for i in indicators
            ):
                problem = 'the pooled estimator takes its target with frequency = "quarterly", and monthly indicators.'
                raise self._mistake("indicators", problem)
            return name, None
        if typed is None or self.is_shipped or self.own.target is None:
            return typed.variable if typed else None, None
        named = next((i for i in indicators if i.name == typed.variable), None)
        variable = named.variable if named else measures.variable_name(typed.variable)
        if not variable or measures.variable(variable).kind in ("rate", "signed"):
            raise self._mistake("target", "a nowcast is of growth, so name an amount, such as real_gdp.")
        deflator = typed.deflator or (named.deflator if named else "")
        series = Indicator(name=TARGET, variable=variable, frequency="quarterly", deflator=deflator, key="target")
        self._check("target", series.model_copy(update={"frequency": "annual"}))  # it may be faster than the index
        return named.name if named else variable, series

    def _total(self) -> str | None:
        if self.estimator == "pooled":
            return self.nation
        if self.form.target is None or self.form.target.total is None:
            return None
        known = self.names | ({self.nation: ""} if self.nation else {})
        return spelled_codes(self.file, "target.total", [self.form.target.total], known)[0]

    def _recessions(self, is_yearly: bool, grows: bool) -> str:
        """The rules that suit what the index measures. The first is the default."""
        if self.frequency == "weekly":
            suited = [] if self.estimator == "retail" else ["markov_switching"]
        elif self.estimator == "pooled":
            suited = []
        elif grows:
            suited = ["growth_rules"] * (self.frequency == "monthly") + ["classical", "deviation_cycles"]
        else:
            suited = ["growth_cycles" if is_yearly else "deviation_cycles"]
        suited.append("none")
        if self.form.recessions not in (None, *suited):
            raise self._mistake("recessions", f"for what this index measures, write one of {', '.join(suited)}.")
        return self.form.recessions or suited[0]

    def _analyses(self, traits: Mapping[str, object]) -> list[str]:
        traits = {"level": self.form.level, "frequency": self.frequency, "estimator": self.estimator, **traits}
        regions = len(self.names.keys() - {self.nation})
        suited = [
            name
            for name, step in _steps().items()
            if "when" in step
            and regions >= step.get("fewest_entities", 0)
            and all(traits[trait] in values for trait, values in step["when"].items())
        ]
        for name in self.own.analyses or ():
            if name not in suited:
                raise self._mistake("analyses", f"{name[:60]!r} is none of those that apply: {', '.join(suited)}.")
        return [name for name in suited if self.form.analyses is None or name in self.form.analyses]

    def _references(self, scale: Indicator | None, steps: Sequence[str]) -> list[Indicator]:
        """The scale, the file's own, and those that the dating and the analyses read."""
        typed = [
            self._series(f"references[{number}]" if number <= len(self.own.references) else "", one, "monthly", False)
            for number, one in enumerate(self.form.references, 1)
        ]
        by_name: dict[str, Indicator] = {}
        for reference in (*([scale] if scale else []), *typed, *self._read_by(steps)):
            by_name.setdefault(reference.name, reference)
        return list(by_name.values())

    def _read_by(self, steps: Sequence[str]) -> Iterator[Indicator]:
        for step, declared in ((name, one) for name in steps for one in _steps().get(name, {}).get("references", ())):
            keys = {"name": declared["variable"], "category": step, **declared}
            if (elsewhere := keys.pop("in_regions", None)) and self.form.level == "region":
                keys["stand_ins"] = [{"variable": elsewhere}]
            if keys.pop("except_nation", False) and self.nation:
                keys["except_entities"] = [self.nation]
            if self.nation or not (keys.get("national") or keys.get("deflator")):
                yield Indicator(**keys)

    def _unit(self, scale: Indicator | None, is_yearly: bool, target: str | None) -> str:
        if self.estimator == "retail":
            return f"the units of {target} at a monthly rate".replace("_", " ")
        if self.estimator == "pooled":
            return f"percent growth of {target} over twelve months".replace("_", " ").replace("gdp", "GDP")
        if scale is None:
            return "standard deviations from the index's own average"
        series = ("the nation's " if scale.national else "") + scale.variable.replace("_", " ").replace("gdp", "GDP")
        centered = ", less its average" * (self.form.scale is not None and self.form.scale.method == "centered")
        if not scale.transformation.endswith("growth"):
            change = ", as a change over a year" * scale.transformation.endswith("difference")
            return f"the units of {series}{change}{centered}"
        span = "over a year" if is_yearly or self.frequency == "annual" else "at an annual rate"
        return f"percent growth {span}{centered}, on the scale of {series}"


_AS_TYPED = ("level", "frequency", "start", "minimum_indicators", "base_year", "settings", "schedule", "wording")


@cache
def _steps() -> dict[str, dict[str, Any]]:
    steps = tomllib.loads((Path(__file__).parent / "analyses.toml").read_text(encoding="utf-8"))
    for step in steps.values():
        step["references"] = [step.get("shared", {}) | one for one in step.get("references", ())]
    return steps
