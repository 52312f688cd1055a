"""The coded rows behind a `Survey`, from which each analysis reads its table."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import replace
from typing import Any

import pandas as pd

from ..._errors import TableError, collect_warnings, listing, warn
from ..scale.category_options import Choices
from ..scale.labels import as_list
from ..table import Table
from .columns import column, refuse_rows
from .design import DesignOptions, read_design
from .long_data import as_wide
from .reader import Answers, check_names, code_columns, read_answers, read_rows


class SurveyRows:
    """Items, groups and a design. Other columns are read only if `by=` asks for them later."""

    def __init__(
        self,
        data: pd.DataFrame,
        items: Any,
        by: Any,
        counts: Hashable,
        choices: Choices,
        long: tuple[Hashable, Hashable, Any],
        options: DesignOptions,
    ) -> None:
        constant = [*as_list(by), *as_list(counts), *options.columns]
        self.source, self.long, self.named = data.copy(deep=False), long, items
        data, self.items = as_wide(data, items, *long, constant)
        self.by, self.choices, self.rows = as_list(by), choices, len(data)
        self.answers = read_answers(data, self.items, by, counts).copied()
        if self.answers.counts is not None:
            fix = "counts= is a number of respondents. For sampling weights, use weights=."
            refuse_rows(
                column(data, counts, "counts"), self.answers.counts % 1 != 0, "fractions", fix
            )
        self.design = read_design(data, options, self.answers.counts)
        self.table = self._table(self.answers, choices, said=())

    def _table(self, answers: Answers, choices: Choices, said: tuple[str, ...]) -> Table:
        """Read the rows, and issue the warnings that have not been `said` already."""
        with collect_warnings() as messages:
            table = read_rows(answers, choices, self.design)
        for message in messages:
            if message not in said:
                warn(message)
        return replace(table, warned=tuple(messages))

    def _select(self, dims: Any, by: list[Any]) -> list[int]:
        names = list(map(str, self.items))
        wanted = (
            [x for x in names if x not in map(str, by)]
            if dims is None
            else list(map(str, as_list(dims)))
        )
        if unknown := [name for name in wanted if name not in names]:
            raise TableError(
                f"dims= names {listing(unknown)}, and this survey's items are {listing(names)}."
            )
        check_names(wanted, by)
        return [names.index(name) for name in wanted]

    def read(self, dims: Any, by: Any, categories: Any, missing: Any, n: Any, scores: Any) -> Table:
        """The table for one analysis. Warnings that the survey gave already are not repeated."""
        if n is not None:
            raise TableError("A survey knows its sample size from its rows. Drop n=.")
        asked = Choices.of(categories, missing, scores)
        if dims is None and by is None and asked == Choices(None, []):
            return self.table
        by = self.by if by is None else as_list(by)
        items = [self.answers.items[k] for k in self._select(dims, by)]
        coded = dict(
            zip([*self.items, *self.by], [*self.answers.items, *self.answers.groups], strict=True)
        )
        if more := [name for name in by if name not in coded]:
            with collect_warnings():
                rows = as_wide(self.source, self.named, *self.long, more)[0]
            coded |= zip(more, code_columns(rows, more, "by"), strict=True)
        choices = replace(
            asked,
            categories=self.choices.categories if categories is None else asked.categories,
            missing=self.choices.missing + asked.missing,
        )
        answers = replace(self.answers, items=items, groups=[coded[name] for name in by])
        return self._table(answers, choices, said=self.table.warned)

    def describe(self) -> str:
        """The items, the design, and how many rows were used."""
        table, counts = self.table, self.answers.counts
        used, total = table.sample.n.sum(), self.rows if counts is None else counts.sum()
        texts = table.scale.texts
        lines = {"categories": listing(texts, quote=False), "design": table.design}
        if table.groups.axes:
            lines["groups"] = f"{len(table.groups):,}, by {', '.join(table.groups.names)}"
        unit = "rows" if counts is None and self.long[0] is None else "people"
        lines[unit] = f"{used:,.0f} used, {total - used:,.0f} left out"
        body = "".join(f"\n  {name + ':':<11} {text}" for name, text in lines.items())
        return f"Survey of {listing(table.variables, quote=False)}{body}"
