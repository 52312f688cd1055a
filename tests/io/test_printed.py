"""Crosstabs as packages print them. The texts follow each package's layout, with made-up counts."""

import pandas as pd
import pytest

import ctab_accessor as ct

LABELS, COUNTS = (
    ["Strongly disagree", "Not sure", "Strongly agree"],
    [[1200, 5, 0], [10, 30, 2], [3, 4, 9]],
)
PRINTED = {
    "stata": """
. tab before after

                  |              after
           before | Strongly    Not sure  Strongly  |     Total
------------------+---------------------------------+----------
Strongly disagree |     1,200          5          0 |     1,205
         Not sure |        10         30          2 |        42
   Strongly agree |         3          4          9 |        16
------------------+---------------------------------+----------
            Total |     1,213         39         11 |     1,263

          Pearson chi2(4) = 912.3456   Pr = 0.000
""",
    "stata with percentages": """
+----------------+
| Key            |
|----------------|
|   frequency    |
| row percentage |
+----------------+

                  |              after
           before | Strongly    Not sure  Strongly  |     Total
------------------+---------------------------------+----------
Strongly disagree |     1,200          5          0 |     1,205
                  |     99.59       0.41       0.00 |    100.00
------------------+---------------------------------+----------
         Not sure |        10         30          2 |        42
                  |     23.81      71.43       4.76 |    100.00
------------------+---------------------------------+----------
   Strongly agree |         3          4          9 |        16
                  |     18.75      25.00      56.25 |    100.00
------------------+---------------------------------+----------
            Total |     1,213         39         11 |     1,263
                  |     96.04       3.09       0.87 |    100.00
""",
    "sas": """
                  The FREQ Procedure

               Table of before by after

    before            after

    Frequency        |
    Row Pct          |Strongly|Not sure|Strongly|  Total
                     | disagre|        | agree  |
                     |e       |        |        |
    -----------------+--------+--------+--------+
    Strongly disagre |   1200 |      5 |      0 |   1205
    e                |  99.59 |   0.41 |   0.00 |
    -----------------+--------+--------+--------+
    Not sure         |     10 |     30 |      2 |     42
                     |  23.81 |  71.43 |   4.76 |
    -----------------+--------+--------+--------+
    Strongly agree   |      3 |      4 |      9 |     16
                     |  18.75 |  25.00 |  56.25 |
    -----------------+--------+--------+--------+
    Total                1213       39       11     1263

                 Frequency Missing = 3
""",
    "r": """
> table(before, after)
                   after
before              Strongly disagree Not sure Strongly agree
  Strongly disagree              1200        5              0
  Not sure                         10       30              2
  Strongly agree                    3        4              9
""",
}


@pytest.mark.parametrize("package", PRINTED)
def test_a_printed_table(package):
    table = ct.read_crosstab(PRINTED[package])
    assert (list(table.index), list(table.columns)) == (LABELS, LABELS)
    assert table.to_numpy().tolist() == COUNTS
    assert (table.index.name, table.columns.name) == ("before", "after")


@pytest.mark.parametrize("labels", [LABELS, [1, 2, 3], ["Grade 1", "Grade 2", "Grade 3"]])
@pytest.mark.parametrize("names", [(None, None), ("before", "after")])
@pytest.mark.parametrize("paste", [str, str.strip])
def test_a_printed_frame(labels, names, paste):
    table = pd.DataFrame(COUNTS, labels, labels).rename_axis(index=names[0], columns=names[1])
    pd.testing.assert_frame_equal(ct.read_crosstab(paste(table.to_string())), table)


@pytest.mark.parametrize("cell", ["<5", "xx"])
def test_a_printed_cell_that_is_no_count(cell):
    with pytest.raises(ct.TableError, match=f"holds '{cell}'"):
        ct.read_crosstab(PRINTED["r"].replace(" 9\n", f"{cell}\n"))
