"""The report of a tuning: each race, and then the study of the winners on fresh seeds."""

from dataclasses import replace

from hydraulics.wording import count
from sweep.plan import value_text
from sweep.reporting import reproduction
from sweep.reporting.page import Code, Page, Part, Section
from sweep.reporting.pictures import race
from sweep.reporting.pictures.parameter_effects import importance_bars
from sweep.reporting.study_page import study_page
from sweep.reporting.tables import Table, texts
from sweep.reporting.wording.tuning import settings, tuning_verdict, winner_tables
from sweep.statistics.analysis import Analysis
from sweep.statistics.race_effects import race_importance
from sweep.store.failures import read_failures
from sweep.store.tuning_record import MethodRecord, stored_record
from sweep.tuning.result import read_tuning
from sweep.tuning.tuned_study import FILE

_IMPORTANCE = (
    "What each parameter explains of the configurations' mean ranks that the others cannot, within "
    "the values that were tried. The rest is chance, interplay, and what they explain together."
)


def tuning_page(analysis: Analysis) -> Page:
    folder = analysis.results.folder
    record, tuning, page = stored_record(folder), read_tuning(folder), study_page(analysis)
    *fresh, missing, _ = page.sections
    sections = [Section("The winners", [Part("", winner_tables(tuning))])] if tuning.winners else []
    sections += [_race_section(each) for each in record.methods if each.share]
    sections += [replace(each, title=f"Fresh seeds: {each.title}") for each in fresh]
    repeat = [
        reproduction.reproduction_part(analysis, "tune", f" --runs {record.runs}"),
        Part(
            "A study of the winner",
            [Code((folder / FILE).read_text("utf-8").strip())] if (folder / FILE).is_file() else [],
        ),
        reproduction.versions_part(analysis.results),
    ]
    sections += [missing, Section("How to reproduce it", repeat)]
    facts = {
        "Methods": f"{len(record.methods):,}",
        "Problems": page.facts["Problems"],
        "Configurations raced": f"{sum(len(each.candidates) for each in record.methods):,}",
        "Runs in the races": f"{tuning.runs:,}",
        "Fresh seeds": page.facts["Seeds"],
    }
    cautions = list(page.cautions)
    if lost := len(read_failures(folder) or ()) - analysis.progress.failed:
        cautions.append(
            f"{count(lost, 'run')} of the races failed, and ranked last. "
            "'pipesweep status' gives the reasons."
        )
    verdict = tuning_verdict(tuning) + (page.verdict if tuning.winners else [])
    return replace(
        page, kind="tuning", facts=facts, verdict=verdict, cautions=cautions, sections=sections
    )


def _race_section(method: MethodRecord) -> Section:
    lists = {name: ", ".join(map(value_text, each)) for name, each in method.lists.items()}
    tried = "; ".join(f"{name} {text}" for name, text in (method.ranges | lists).items())
    lead = f"{count(len(method.candidates), 'configuration')} in {count(method.spent[-1], 'run')}."
    section = Section(f"The race of {method.label}", [], f"{lead}\nTuned: {tried}.", method.label)
    if (table := race.candidate_table(method)).empty:
        return section
    pictures = [race.race(method, table)]
    if len(effects := race_importance(method)):
        pictures.append(
            replace(importance_bars(method.label, effects), name="importance", caption=_IMPORTANCE)
        )
    names = [name for name in (*method.ranges, *method.lists) if f"param_{name}" in table]
    ranked = (
        table.assign(lost=table["fate"] != "winner")
        .sort_values(["lost", "seeds", "mean_rank"], ascending=[True, False, True])
        .drop(columns="lost")
    )
    columns = {
        "configuration": [settings(method.candidates[n - 1].values) for n in ranked["candidate"]],
        "seeds": texts(ranked["seeds"]),
        "mean rank": texts(ranked["mean_rank"], "{:.3f}"),
        "fate": list(ranked["fate"]),
    }
    caption = "The winner, and then the configurations that raced longest."
    parts = [
        Part("", [pictures]),
        Part("Parameters", [[race.rank_by_value(method, table, name) for name in names]]),
        Part(
            "Every configuration",
            [Table("candidates", caption, columns, ranked, (0, 3))],
            folded=True,
        ),
    ]
    return replace(section, parts=parts)
