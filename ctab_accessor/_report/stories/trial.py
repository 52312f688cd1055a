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
from ..._inference.effects import KINDS
from ..._labels.labels import as_list, is_number, key_of
from ..._measures.means import AVERAGE_MEAN
from ..study import Study
from ..words import Amount, Row, aside, p_is, quoted, sentence, series
from .levels import LevelStory
from .story import NO_PROOF, Plot, Story, Summary, count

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
        with collected() as diagnostics:  # bad options are errors, and not a skipped frame
            frame = treatment_effect(study.source, study.level, **options).frame()
        study.notes += as_notes(x for x in diagnostics if x.cause not in _TOLD_ALREADY)
        study.frames.add("treatment_effect", lambda: frame)
        if len(self.subgroups) > 1:
            study.frames.add(
                "compare", compare, study.source, "mean_difference", study.level, **options
            )
            study.frames.add("interaction", self._average_interactions)
        self.effects = study.rows("treatment_effect", measure="mean_difference")
        self.visits = list(dict.fromkeys(x["variable"] for x in self.effects))[:-1]
        self.averaged = attended_visits(self.table, self.visits)
        self.jointly_tested = ""
        if not self.subgroups.axes:
            positions = [self.table.variables.index(x) for x in self.averaged]
            coding = {"coding": self.scale.scores(study.scores), "label": "mean", "of": positions}
            what = "unadjusted mean after treatment"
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
        return self.study.rows("treatment_effect", **same | other)

    def _effect(self, row: Row) -> Iterator[str]:
        study = self.study
        arm = self._arm(row["arm"])
        p = row["p_adjusted"]
        when = (
            f"at {study.name(self.averaged[0])}"
            if len(self.averaged) == 1
            else f"on average over the {len(self.averaged)} visits"
        )
        when = f"for {quoted(self._subgroup(row))}, {when}" if self.subgroups.axes else when
        if np.isnan(row["estimate"]):
            yield f"{when}, the effect of {arm} cannot be estimated"
            return
        is_clear = p < study.alpha or not self.table.is_sized
        amount = Amount.of(row).agreeing(is_clear).size
        details = self.step.details(amount, p_is(p, "adjusted" if len(self.arms) > 2 else ""))
        way = "higher" if row["estimate"] > 0 else "lower"
        difference = (
            f"{self.what}{self.subject} was {self.step(amount.value)} {self.step.name} {way} with "
            f"{arm} than with {self.control}{details}"
        )
        if is_clear:
            yield f"{when}, {difference}"
        else:
            yield f"{when}, the data show no clear effect of {arm}{NO_PROOF}"
            yield f"in the sample, {difference}"
        yield from self._visits(row)

    def _visits(self, row: Row) -> Iterator[str]:
        """Tell at which single visits an arm's effect is clear."""
        study = self.study
        visits = [
            x
            for x in self._beside(row, measure="mean_difference")[:-1]
            if x["p_adjusted"] < study.alpha and x["variable"] in self.averaged
        ]
        if len(visits) == len(self.visits) > 1 and len({x["estimate"] > 0 for x in visits}) == 1:
            yield "the effect is clear at every visit"
        elif visits and len(self.visits) > 1:
            for way, sign in (("higher", 1), ("lower", -1)):
                if names := [x["variable"] for x in visits if sign * x["estimate"] > 0]:
                    yield f"taking each visit alone, it was clearly {way} at {self.names(names)}"

    def _other_scale(self, row: Row) -> Iterator[str]:
        kind = "win_probability" if self.by_mean else "log_odds_ratio"
        (other,) = self._beside(row, measure=kind, variable=AVERAGE)
        amount = Amount.of(other).agreeing(row["p_adjusted"] < self.study.alpha, KINDS[kind].null)
        if np.isfinite(amount.value) and self.by_mean:
            yield (
                f"the chance that a subject with {self._arm(row['arm'])} answers higher than one "
                "with "
                f"{self.control}, counting ties as half, is {self.percent.full(amount)}"
            )
        elif np.isfinite(amount.value):
            yield (
                f"the odds ratio for {self._arm(row['arm'])} is "
                f"{self.index.full(Amount(*np.exp(amount)))}"
            )

    def _average_interactions(self) -> pd.DataFrame:
        """Return the subgroups' differences in each average effect, as one family of tests."""
        if (frame := self.study.frames.get("compare")) is None:
            raise TableError("The subgroups could not be compared.")
        return as_one_family(frame[frame["variable"] == AVERAGE])

    def _interaction(self) -> Iterator[str]:
        """Tell whether an average effect differs between the subgroups."""
        p_values = [p for x in self.study.rows("interaction") if not np.isnan(p := x["p_adjusted"])]
        if not p_values:
            return
        tested = aside(p_is(min(p_values), "adjusted" if len(p_values) > 1 else ""))
        by = self.names(self.subgroups.names)
        if min(p_values) < self.study.alpha:
            yield f"the effect differs by {by}{tested}"
        else:
            yield f"the data show no clear difference in the effect by {by}{tested}{NO_PROOF}"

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
        row = story.study.row("treatment_effect", **same)
        return f"the difference is {self.step.full(Amount.of(row), signed=True)}" if row else ""

    def findings(self) -> Iterator[Iterable[str]]:
        """Yield the clearest average effect. The table has the others."""
        averages = self._ranked()
        first = list(self._interaction())
        if len(averages) > 1:
            clear = sum(x["p_adjusted"] < self.study.alpha for x in averages)
            verb = "shows" if clear < 2 else "show"
            first.append(
                f"{clear or 'none'} of the {len(averages)} comparisons with {self.control} {verb} "
                "a clear effect"
            )
        yield [*first, *self._effect(averages[0]), *self.dropout()]
        second = list(self._other_scale(averages[0]))
        if self.adjusted:
            second.append(f"the effects are adjusted for {self.adjusted}")
        yield second

    def summary(self) -> Summary:
        """Return each visit's effect or, of several arms or subgroups, each one's average."""
        study = self.study
        effect = f"Difference ({self.ci})"
        caption = sentence(self.what)[:-1]
        if self.adjusted:
            caption += f". The difference is adjusted for {self.adjusted}"
        if len(self.groups) > 2:
            rows = [
                [
                    ", ".join(filter(None, [self._subgroup(x), study.label(x["arm"])])),
                    count(x["n"]),
                    self.step.cell(x, signed=True),
                ]
                for x in self.effects
                if x["variable"] == AVERAGE
            ]
            return Summary(
                f"{caption}, on average against {self.control}", [self.grouping, "n", effect], rows
            )
        first = self.effects[0]
        order = [self.arms.position(first[x], "") for x in ("control", "arm")]
        effects = {x["variable"]: self.step.cell(x, signed=True) for x in self.effects}
        rows = [
            [
                study.name(both[0]["variable"]),
                *(f"{self.level(x['estimate'])} ({count(x['n'])})" for x in both),
                effects.get(both[0]["variable"], ""),
            ]
            for both in zip(*(study.rows("means", g) for g in order), strict=True)
        ]
        if len(self.visits) > 1:
            rows.append(["Average", "", "", effects[AVERAGE]])
        return Summary(caption, ["Visit", *(f"{self.heading(g)} (n)" for g in order), effect], rows)

    def plots(self) -> dict[str, Plot]:
        """Return the arms on one pair of axes."""
        return self.trend()

    def methods(self) -> str:
        """Describe the effects and their adjustment."""
        what = "mean scores" if self.by_mean else "proportions"
        adjusted = ""
        if self.adjusted:
            adjusted = (
                f", adjusted for {self.adjusted} by randomisation-based analysis of covariance "
                "(Koch, Tangen, Jung and Amara, 1998)"
            )
        other = (
            "the Mann–Whitney probability (Kawaguchi, Koch and Wang, 2011)"
            if self.by_mean
            else "the marginal odds ratio"
        )
        return (
            f"The treatment effect was the difference in {what} between each arm and the "
            "control, at "
            f"each visit and averaged over the visits with equal weights{adjusted}. It is also "
            "given "
            f"as {other}. Intervals and tests use Student's t on Satterthwaite's degrees of "
            "freedom."
        )
