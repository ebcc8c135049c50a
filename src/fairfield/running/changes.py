"""What a rerun found changed, and what it redid, in one line."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from pathlib import Path

from pydantic import BaseModel

from fairfield.config.sections import Stages
from fairfield.config.series import Series
from fairfield.running.plan import RunPlan
from fairfield.running.set_aside import WRITTEN
from fairfield.shared.errors import listed

# The time at which each job last finished, by its dataset or study and its rule.
Finished = Mapping[tuple[str, str], int]
_SUMMARY = ("", "summary")
_NAMED, _STAGES_NAMED = 3, 4
_KEYS = ("purpose", "tables", "seed", "hypotheses", *Stages.model_fields)


def finished_jobs(results: Path) -> Finished:
    """Read the times from the record that each job leaves of its files."""
    records = {
        (file.parent.name, file.stem): file for file in results.glob(f"{WRITTEN}/*/*/*.json")
    }
    records[_SUMMARY] = results / WRITTEN / "summary.json"
    return {job: file.stat().st_mtime_ns for job, file in records.items() if file.is_file()}


def rerun_in_a_line(earlier: RunPlan, plan: RunPlan, before: Finished, after: Finished) -> str:
    """Say what differs between two plans, and which jobs finished between the two records."""
    names = [*plan.series, *plan.studies]
    jobs = [job for job in sorted(after, key=after.__getitem__) if before.get(job) != after[job]]
    rules: dict[str, list[str]] = defaultdict(list)
    for name, rule in jobs:
        rules[name].append(rule)
    redone = {name: _stages(rules[name]) for name in names if name in rules}
    changed = {name: what for name in names if (what := _what_changed(name, earlier, plan))}
    added = [name for name in names if name not in (*earlier.order, *earlier.studies)]
    new_code = earlier.code != plan.code
    changes = [
        *(["the code of fairfield"] if new_code else []),
        *_grouped(changed, names, "{text} of {names}"),
        *([f"added {listed(added, _NAMED)}"] if added else []),
        *_lost(earlier, plan),
    ]
    stale = [name for name in redone if not (new_code or name in changed or name in added)]
    sentences = [f"Changed: {'; '.join(changes)}."] if changes else []
    sentences += [f"Missing or out of date: {listed(stale, _NAMED)}."] if stale else []
    if redone:
        effect = f"Redone: {'; '.join(_grouped(redone, names, '{names} ({text})'))}."
        rest = len(names) - len(redone)
        effect += f" Not redone: {rest:,} of {len(names):,} datasets." if rest else ""
    else:
        effect = "Only the summary was redone." if _SUMMARY in jobs else "Nothing was redone."
    return " ".join([*(sentences or ["The config and the data are unchanged."]), effect])


def _grouped(texts: Mapping[str, str], every: list[str], form: str) -> list[str]:
    """Word each text once, with the names of the datasets that it is true of."""
    groups: dict[str, list[str]] = defaultdict(list)
    for name, text in texts.items():
        groups[text].append(name)
    phrases = [
        form.format(
            text=text, names="all datasets" if 1 < len(own) == len(every) else listed(own, _NAMED)
        )
        for text, own in groups.items()
    ]
    others = sum(map(len, list(groups.values())[_NAMED:]))
    return [*phrases[:_NAMED], *([f"and {others:,} more"] if others else [])]


def _stages(rules: list[str]) -> str:
    few = len(rules) <= _STAGES_NAMED
    return listed(rules) if few else f"{len(rules)} stages, starting with {rules[0]}"


def _lost(earlier: RunPlan, plan: RunPlan) -> Iterator[str]:
    asked = {*plan.order, *plan.studies}
    if removed := [name for name in (*earlier.order, *earlier.studies) if name not in asked]:
        yield f"removed {listed(removed, _NAMED)}"
    if refused := [name for name in plan.refused if name not in earlier.refused]:
        yield f"{listed(refused, _NAMED)} cannot be read"


def _what_changed(name: str, earlier: RunPlan, plan: RunPlan) -> str:
    if name in earlier.refused:
        return "the data or the settings"
    if name in earlier.series and name in plan.series:
        return listed(_changed_keys(earlier.series[name], plan.series[name]), _NAMED)
    if name in earlier.studies and name in plan.studies:
        differs = _differing(earlier.studies[name], plan.studies[name]) or earlier.seed != plan.seed
        return "the settings" if differs else ""
    return ""


def _changed_keys(old: Series, new: Series) -> list[str]:
    """Name the data and the config keys in which two series differ."""
    keys = _differing(old.source, new.source)
    for key in _KEYS:
        one, other = old.setting(key), new.setting(key)
        if isinstance(one, BaseModel):
            keys += [f"{key}.{inner}" for inner in _differing(one, other)]
        elif one != other:
            keys.append(key)
    return (["the data"] if _data_of(old) != _data_of(new) else []) + [f"`{key}`" for key in keys]


def _data_of(series: Series) -> object:
    """Return what identifies a series' data. For a trial of a network, that is its own lines."""
    return series.content or (series.checksum, series.companions)


def _differing(old: BaseModel, new: BaseModel) -> list[str]:
    one, other = old.model_dump(mode="json"), new.model_dump(mode="json")
    return [key for key in other if one.get(key) != other[key]]
