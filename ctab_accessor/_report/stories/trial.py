"""A randomised trial: what each arm did, against the control."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import pandas as pd

from ..._analysis.compare import compare
from ..._analysis.pairwise import as_one_family
from ..._analysis.treatment import treatment_effect
from ..._analysis.trial_data import AVERAGE, attended_visits
from ..._data.source import TableSource
from ..._data.table import Groups
from ..._diagnostics import Cause, as_notes, collected, note
from ..._errors import TableError
from ..._labels.labels import as_list, is_number, key_of
from ..._measures.means import AVERAGE_MEAN
from ..document import Cell, Grid, Plot
from ..frames import Row
from ..study import Study
from ..words import (
    aside,
    capitalised,
    count,
    quoted,
    series,
    with_estimate,
)
from .levels import LevelStory
from .story import Story

_TOLD_ALREADY = Cause.LABELS, Cause.ALPHABETICAL_ORDER


class TrialStory(LevelStory):
    """Describes the average effect over the visits, and then the visits."""

    treats = "the visits of a trial whose arms were randomised"
    unit = "subjects"

    def __init__(self, study: Study, **design: Any) -> None:
        super().__init__(study)
        self.arms = Groups(self.groups.axes[-1:])
        self.subgroups = Groups(self.groups.axes[:-1])
        options = design | {"scores": study.scores}
        told: dict[str, Any] = design | {"scores": self.level_scores}
        offset = self.scale.scores(study.scores) - self.scale.scores(self.level_scores)
        is_usual = not np.ptp(offset)
        self.frame = "treatment_effect" if is_usual else "category_effect"
        """The name of the frame whose effects are on the level that the story speaks of."""
        with collected() as diagnostics:  # bad options are errors, and not a skipped frame
            frame = treatment_effect(study.source, study.level, **told).frame()
        study.notes += as_notes(x for x in diagnostics if x.cause not in _TOLD_ALREADY)
        study.frames.add(self.frame, lambda: frame)
        study.frames.add("treatment_effect", treatment_effect, study.source, study.level, **options)
        if len(self.subgroups) > 1:
            compared = options if len(self.scale) == 2 else told
            study.frames.add(
                "compare", compare, study.source, "mean_difference", study.level, **compared
            )
            study.frames.add("interaction", self._average_interactions)
        self.effects = study.rows(self.frame, measure="mean_difference")
        self.visits = list(dict.fromkeys(x["variable"] for x in self.effects))[:-1]
        self.averaged = attended_visits(self.table, self.visits)
        self.jointly_tested = ""
        if not self.subgroups.axes:
            positions = [self.table.variables.index(x) for x in self.averaged]
            coding = {
                "coding": self.scale.scores(self.level_scores),
                "label": "mean",
                "of": positions,
            }
            what = f"unadjusted {self.what.removeprefix('the ')} after treatment"
            self.add_joint_test(what, TableSource(self.table), AVERAGE_MEAN, **coding)
        self.adjusted = self.names(
            [
                *as_list(design["baseline"]),
                *as_list(design["covariates"]),
                *as_list(design["within"]),
            ]
        )
        self.control = self._arm(self.effects[0]["control"])
        if design["baseline"] is None:
            advice = "If a variable was measured before treatment, name it in baseline=."
            study.notes.append(note("", advice))

    @property
    def title(self) -> str:
        """The title, which names the arms."""
        arms = [self._arm(x) for x in dict.fromkeys(x["arm"] for x in self.effects)]
        outcome = f" on {self.question}" if self.question else ""
        return f"The effect of {series(arms, 4)} against {self.control}{outcome}"

    def _arm(self, label: Any) -> str:
        text = self.study.label(label)
        name = self.arms.names[0]
        return (
            f"{self.study.labels.get(name, name)} “{text}”"
            if is_number(key_of(text)) or len(text) < 2
            else quoted(text)
        )

    def _subgroup(self, row: Row) -> str:
        return ", ".join(self.study.label(row[x]) for x in self.subgroups.names)

    def _beside(self, row: Row, **other: Any) -> list[Row]:
        """Return the rows of the same subgroup and arm."""
        same = {x: row[x] for x in (*self.subgroups.names, "arm")}
        return self.study.rows(self.frame, **same | other)

    @property
    def _when(self) -> str:
        """When the average effect is of."""
        if len(self.averaged) == 1:
            return f"at {self.study.name(self.averaged[0])}"
        return f"on average over the {len(self.averaged)} visits"

    def _effect(self, row: Row) -> Iterator[str]:
        arm = self._arm(row["arm"])
        when = (
            f"for {quoted(self._subgroup(row))}, {self._when}"
            if self.subgroups.axes
            else self._when
        )
        if np.isnan(row["estimate"]):
            yield f"{when}, the effect of {arm} cannot be estimated"
            return
        test = "p_adjusted" if len(self.arms) > 2 else "p_value"
        way = {1: "higher with {} than", 0: "the same with {} as", -1: "lower with {} than"}
        difference = (
            f"{self.what}{self.subject} was {way[np.sign(round(row['estimate'], 12))].format(arm)} "
            f"with {self.control}, a difference of {self.step.full(row, test)}"
        )
        if row[test] < self.study.alpha or not self.table.is_sized:
            yield f"{when}, {difference}"
        else:
            if np.isnan(row[test]):
                yield f"{when}, the effect of {arm} could not be tested"
            else:
                yield f"{when}, the data show no clear effect of {arm}"
            yield f"in the sample, {difference}"
        if len(self.averaged) > 1:
            yield from self._visits(row)

    def _visits(self, row: Row) -> Iterator[str]:
        """Tell at which single visits an arm's effect is clear."""
        rows = self._beside(row, measure="mean_difference")[:-1]
        visits = [
            x for x in rows if x["variable"] in self.averaged and x["p_adjusted"] < self.study.alpha
        ]
        for visit in visits:
            self.study.quote(visit, "p_adjusted")
        if len(visits) == len(self.visits) and len({x["estimate"] > 0 for x in visits}) == 1:
            yield "the effect is clear at every visit"
            return
        for way, sign in (("higher", 1), ("lower", -1)):
            if names := [x["variable"] for x in visits if sign * x["estimate"] > 0]:
                yield f"taking each visit alone, it was clearly {way} at {self.names(names)}"

    def _other_scale(self, row: Row) -> Iterator[str]:
        """Give the effect as a win probability or, of two categories, as an odds ratio."""
        kind = "win_probability" if self.by_mean else "log_odds_ratio"
        arm = self._arm(row["arm"])
        for other in self._beside(row, measure=kind, variable=AVERAGE):
            has_limits = not (np.isnan(other["conf_low"]) and self.table.is_sized)
            if not (np.isfinite(other["estimate"]) and has_limits):
                return
            if self.by_mean:
                yield (
                    f"the chance that a subject with {arm} answers higher than one with "
                    f"{self.control}, counting ties as half, is {self.percent.full(other)}"
                )
            else:
                logs = np.clip([other[x] for x in ("estimate", "conf_low", "conf_high")], None, 700)
                odds = self.index.full(with_estimate(other, *np.exp(logs)))
                yield (
                    f"the odds ratio for {arm}, of {self.study.quoted(self.answer_label)}, is "
                    f"{odds}"
                )

    def _average_interactions(self) -> pd.DataFrame:
        """Return the subgroups' differences in each average effect, as one family of tests."""
        if (frame := self.study.frames.get("compare")) is None:
            raise TableError("The subgroups could not be compared.")
        return as_one_family(frame[frame["variable"] == AVERAGE])

    def _interaction(self) -> Iterator[str]:
        """Tell whether an average effect differs between the subgroups."""
        if not (rows := [x for x in self.study.rows("interaction") if not np.isnan(x["p_value"])]):
            return
        row = min(rows, key=lambda x: x["p_adjusted"])
        tested = aside(self.study.p_is(row, "p_adjusted" if len(rows) > 1 else "p_value"))
        by = self.names(self.subgroups.names)
        if row["p_adjusted"] < self.study.alpha:
            yield f"the effect differs by {by}{tested}"
        else:
            yield f"the data show no clear difference in the effect by {by}{tested}"

    def _ranked(self) -> list[Row]:
        """Return the average effects, the clearest first."""
        return sorted(
            (x for x in self.effects if x["variable"] == AVERAGE),
            key=lambda x: (round(np.nan_to_num(x["p_adjusted"], nan=1), 12), -abs(x["estimate"])),
        )

    def main_estimate(self, story: Story) -> str:
        """Write the effect that this story leads with, as another story of the data has it."""
        same = {
            x: self._ranked()[0][x] for x in (*self.subgroups.names, "arm", "variable", "measure")
        }
        row = story.study.row(self.frame, **same)
        return f"the difference is {self.step.full(row)}" if row else ""

    def findings(self) -> Iterator[Iterable[str]]:
        """Yield the clearest average effect. The table has the others."""
        averages = self._ranked()
        first = list(self._interaction())
        tested = [x for x in averages if not np.isnan(x["p_adjusted"])]
        if len(tested) > 1:
            clear = len(
                self.study.clear(tested, "p_adjusted" if len(self.arms) > 2 else "p_value") or []
            )
            which = "" if len(tested) == len(averages) else " that could be tested"
            first.append(
                f"{clear or 'none'} of the {len(tested)} comparisons with {self.control}{which} "
                f"{'shows' if clear < 2 else 'show'} a clear effect"
            )
        yield [*first, *self._effect(averages[0]), *self.dropout()]
        second = list(self._other_scale(averages[0]))
        if self.adjusted:
            second.append(f"the effects are adjusted for {self.adjusted}")
        yield second

    def summary(self) -> Grid:
        """Return each visit's effect or, of several arms or subgroups, each one's average."""
        study = self.study
        effect = f"Difference ({self.ci})"
        caption = capitalised(self.what)
        if self.adjusted:
            caption += f". The difference is adjusted for {self.adjusted}"
        if len(self.groups) > 2:
            rows: list[list[Cell | str]] = [
                [
                    ", ".join(filter(None, [self._subgroup(x), study.label(x["arm"])])),
                    count(x["n"]),
                    self.step.cell(x),
                ]
                for x in self.effects
                if x["variable"] == AVERAGE
            ]
            return Grid.of(
                f"{caption}, {self._when}, against {self.control}",
                [self.grouping, "n", effect],
                rows,
            )
        first = self.effects[0]
        order = [self.arms.position(first[x], "") for x in ("control", "arm")]
        effects = {x["variable"]: self.step.cell(x) for x in self.effects}
        rows = [
            [
                study.name(both[0]["variable"]),
                *map(self.level.with_n, both),
                effects.get(both[0]["variable"], ""),
            ]
            for both in zip(*(study.rows("means", g) for g in order), strict=True)
        ]
        if len(self.averaged) > 1:
            rows.append(["Average", "", "", effects[AVERAGE]])
        return Grid.of(caption, ["Visit", *(f"{self.heading(g)} (n)" for g in order), effect], rows)

    def plots(self) -> dict[str, Plot]:
        """Return the arms on one pair of axes."""
        return self.trend()

    def methods(self) -> str:
        """Describe the effects and their adjustment."""
        what = "mean scores" if self.by_mean else "proportions"
        text = f"The treatment effect was the difference in {what} between each arm and the control"
        if len(self.averaged) > 1:
            text += ", at each visit and averaged over the visits with equal weights"
        if self.adjusted:
            text += (
                f", adjusted for {self.adjusted} by randomisation-based analysis of covariance "
                "(Koch, Tangen, Jung and Amara, 1998)"
            )
        kinds = {x["measure"] for x in self.study.frames.quoted(self.frame)}
        if "win_probability" in kinds:
            text += (
                ". It is also given as the Mann–Whitney probability (Kawaguchi, Koch and Wang, "
                "2011)"
            )
        if "log_odds_ratio" in kinds:
            text += ". It is also given as the marginal odds ratio"
        return f"{text}."
