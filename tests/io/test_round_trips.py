"""Whatever is written in a known layout comes back equal, or the reader says why not."""

import os

import numpy as np
import pandas as pd
import pytest
from hypothesis import event, given, settings
from hypothesis import strategies as st

import ctab_accessor as ct
from tests.io.saving import as_ods, as_text, as_workbook, with_warnings
from tests.studies.plain_files import differences

QUICK = settings(
    max_examples=int(os.environ.get("EXAMPLES", 25)), derandomize=True, deadline=None, database=None
)
WORDS = [
    "Poor",
    "Good",
    "None",
    "NA",
    "Not sure",
    "Très bien",
    "a, b",
    "18-24",
    "65+",
    "Grade 1",
    "x",
]
LABELS = st.sampled_from([WORDS, list(range(8))]).flatmap(
    lambda pool: st.lists(st.sampled_from(pool), min_size=2, max_size=4, unique=True)
)
SAVERS = st.sampled_from(
    [
        *(lambda rows, sep=sep: as_text(rows, sep) for sep in ",;\t|"),
        lambda rows: as_workbook(t=rows),
        as_ods,
    ]
)


@st.composite
def tables(draw):
    labels = draw(LABELS)
    row = st.lists(
        st.integers(0, 9) | st.integers(0, 3000), min_size=len(labels), max_size=len(labels)
    )
    return pd.DataFrame([draw(row) for _ in labels], labels, labels)


def cells(table, form=lambda x: x):
    return [["x", *table], *([k, *map(form, row.tolist())] for k, row in table.iterrows())]


def with_totals(table):
    table = table.assign(Total=table.sum(axis=1))
    return pd.concat([table, table.sum().to_frame("Total").T])


def spss(table):
    rows = [[None, None, None, "after"], [None, None, None, *table]]
    for k, (label, *counts) in enumerate(cells(table)[1:]):
        rows += [[None if k else "before", label, "Count", *counts]]
        rows += [[None, None, "% within before", *["50.0%"] * len(counts)]]
    return rows


def stata(table):
    def line(label, *others):
        return f"{label:>10} |" + " ".join(f"{x:>10}" for x in others[:-1]) + f" |{others[-1]:>10}"

    head, *body, total = (line(*row) for row in cells(with_totals(table), "{:,}".format))
    rule = "-" * 11 + "+" + "-" * 11 * len(table) + "+" + "-" * 10
    return "\n".join([head, rule, *body, rule, total])


def sas(table):
    rule = "---------+" * (len(table) + 1)
    head, *body = ("".join(f"{x!s:<9}|" for x in row) for row in cells(table))
    legend = "Frequency|\nPercent  " + head[9:]
    percent = " " * 9 + "|" + "    12.50|" * len(table)
    return f"\n{rule}\n".join([legend, *(f"{x}\n{percent}" for x in body), ""])


def r_table(table):
    columns = [[str(x) for x in column] for column in zip(*cells(table), strict=True)]
    first = [x.ljust(12) for x in ("before", *(f"  {x}" for x in columns[0][1:]))]
    others = [[x.rjust(max(map(len, column))) for x in column] for column in columns[1:]]
    return "\n".join([" " * 12 + "after", *map(" ".join, zip(first, *others, strict=True))])


TABLES = {
    "plain": lambda table, save: save(cells(table)),
    "totals": lambda table, save: save(cells(with_totals(table))),
    "titled": lambda table, save: save([["Table 1"], [], *cells(table), [], ["Source: a poll"]]),
    "percentages": lambda table, save: save(cells(table, "{} (12.5%)".format)),
    "thousands": lambda table, save: save(cells(table, "{:,}".format)),
    "spss": lambda table, save: save(spss(table)),
    "markdown": lambda table, save: as_text(
        [
            [None, *row, None]
            for row in [cells(table)[0], ["-"] * (len(table) + 1), *cells(table)[1:]]
        ],
        "|",
    ),
    "write.table": lambda table, save: as_text(
        [list(map(str, table)), *([str(k), *row] for k, *row in cells(table)[1:])], " ", quoting=2
    ),
    "pandas": lambda table, save: table.rename_axis(index="x", columns="y").to_string(),
    "stata": lambda table, save: stata(table),
    "sas": lambda table, save: sas(table),
    "r": lambda table, save: r_table(table),
}


def is_equal_or_told(read, source, is_equal):
    try:
        found, told = with_warnings(read, source)
    except ct.TableError:
        event("refused")
        return True
    event("equal" + ", with a warning" * bool(told) if is_equal(found) else "told")
    return is_equal(found) or bool(told)


@pytest.mark.parametrize("layout", TABLES)
@QUICK
@given(tables().filter(lambda x: x.any(axis=None)), SAVERS)
def test_a_table(layout, table, save):
    source = TABLES[layout](table, save)
    assert is_equal_or_told(ct.read_crosstab, source, lambda x: cells(x) == cells(table))


@pytest.mark.parametrize("layout", TABLES)
def test_an_ordinary_table_is_not_merely_told(layout):
    table = pd.DataFrame(np.arange(9).reshape(3, 3) * 7, WORDS[2:5], WORDS[2:5])
    assert cells(ct.read_crosstab(TABLES[layout](table, as_text))) == cells(table)


@st.composite
def respondents(draw):
    answer = st.sampled_from([x for x in draw(LABELS) if x != "NA"] + [None])
    rows = draw(st.lists(st.tuples(answer, answer, st.integers(1, 40)), min_size=1, max_size=12))
    return [["id", "before", "after", "weight"]] + [
        [f"p{k}", a, b, w / 8] for k, (a, b, w) in enumerate(rows)
    ]


ROWS = {
    "plain": lambda rows: rows,
    "titled": lambda rows: [["A poll"], ["Exported:", "today"], [], *rows, [], ["Source: a poll"]],
    "total": lambda rows: [*rows, ["Total", None, None, sum(row[3] for row in rows[1:])]],
    "qualtrics": lambda rows: [
        rows[0],
        ["Who?", "A?", "B?", "W"],
        ['{"ImportId":"Q"}'] * 4,
        *rows[1:],
    ],
    "surveymonkey": lambda rows: [rows[0], [None, "Response", "Response"], *rows[1:]],
    "offset": lambda rows: [[], *([None, *row] for row in rows)],
}


@pytest.mark.parametrize("layout", ROWS)
@QUICK
@given(respondents(), SAVERS)
def test_rows(layout, rows, save):
    def is_equal(found):
        return [
            list(found),
            *found.astype(object).where(found.notna(), None).to_numpy().tolist(),
        ] == rows

    assert is_equal_or_told(ct.read_responses, save(ROWS[layout](rows)), is_equal)


def test_plain_files_equal_pandas():
    assert differences(200) == []
