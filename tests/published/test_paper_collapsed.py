"""Yamamoto, Iwama and Tomizawa (2020). Expected values are the paper's printed figures."""

import numpy as np
import pytest

import ctab_accessor as ct
from tests.helpers import assert_all_printed, assert_printed, square

LAMS = [-0.5, 0, 1, 1.5, 2]
INTERVAL = ["estimate", "conf_low", "conf_high"]

# A line for each λ: estimate, standard error, interval.
TABLE_2 = {
    "mobility_japan": """
        0.2332 0.0135 0.2067 0.2596
        0.3463 0.0176 0.3119 0.3807
        0.4226 0.0190 0.3854 0.4598
        0.4277 0.0190 0.3904 0.4649
        0.4226 0.0190 0.3854 0.4598
    """,
    "mobility_britain": """
        0.0045 0.0016 0.0013 0.0076
        0.0075 0.0027 0.0022 0.0128
        0.0104 0.0037 0.0031 0.0176
        0.0106 0.0038 0.0032 0.0181
        0.0104 0.0037 0.0031 0.0176
    """,
}

# A line for each pair of cuts and λ: estimate and interval for Japan, then for Britain.
# The paper prints 0.2395 for the lower limit in the sixth line, which is off by one digit.
TABLE_3 = """
    0.0731 0.0491 0.0971 0.0016 -0.0014 0.0047
    0.1200 0.0818 0.1581 0.0028 -0.0024 0.0079
    0.1608 0.1113 0.2103 0.0038 -0.0033 0.0109
    0.1643 0.1139 0.2146 0.0039 -0.0034 0.0112
    0.1608 0.1113 0.2103 0.0038 -0.0033 0.0109
    0.2763 0.2394 0.3131 0.0030 -0.0008 0.0067
    0.4166 0.3679 0.4654 0.0050 -0.0013 0.0114
    0.5130 0.4608 0.5652 0.0070 -0.0018 0.0157
    0.5193 0.4672 0.5714 0.0071 -0.0019 0.0161
    0.5130 0.4608 0.5652 0.0070 -0.0018 0.0157
    0.3327 0.2893 0.3762 0.0092 0.0025 0.0159
    0.4809 0.4284 0.5335 0.0154 0.0042 0.0267
    0.5720 0.5194 0.6246 0.0213 0.0058 0.0368
    0.5775 0.5251 0.6298 0.0218 0.0060 0.0377
    0.5720 0.5194 0.6246 0.0213 0.0058 0.0368
    0.2211 0.1915 0.2507 0.0024 -0.0010 0.0058
    0.3394 0.2985 0.3803 0.0041 -0.0016 0.0098
    0.4256 0.3796 0.4717 0.0056 -0.0023 0.0135
    0.4317 0.3855 0.4779 0.0058 -0.0023 0.0139
    0.4256 0.3796 0.4717 0.0056 -0.0023 0.0135
    0.2008 0.1743 0.2273 0.0058 0.0014 0.0103
    0.2925 0.2596 0.3255 0.0098 0.0023 0.0173
    0.3528 0.3177 0.3879 0.0135 0.0033 0.0238
    0.3569 0.3217 0.3920 0.0139 0.0033 0.0244
    0.3528 0.3177 0.3879 0.0135 0.0033 0.0238
    0.2949 0.2598 0.3300 0.0047 0.0013 0.0082
    0.4282 0.3848 0.4716 0.0080 0.0022 0.0137
    0.5114 0.4666 0.5562 0.0110 0.0031 0.0189
    0.5165 0.4718 0.5612 0.0113 0.0031 0.0194
    0.5114 0.4666 0.5562 0.0110 0.0031 0.0189
"""

ARTIFICIAL = {
    "a": [[251, 266, 37, 42], [140, 329, 271, 98], [72, 76, 224, 189], [32, 20, 310, 457]],
    "b": [[687, 14, 20, 10], [95, 278, 9, 31], [45, 35, 898, 11], [24, 13, 30, 706]],
    "c": [[68, 14, 20, 10], [95, 27, 9, 31], [45, 35, 89, 11], [24, 13, 30, 70]],
}


@pytest.mark.parametrize("name", TABLE_2)
def test_table_2_omega(name):
    result = ct.datasets.load(name).ctab.collapsed_omega(LAMS)
    assert_all_printed(result[["estimate", "std_error", "conf_low", "conf_high"]], TABLE_2[name])


def test_table_3_submeasures():
    results = [ct.datasets.load(name).ctab.collapsed_submeasures(LAMS) for name in TABLE_2]
    results = [result.sort_values(["s", "t", "lam"]) for result in results]
    assert_all_printed(np.hstack([result[INTERVAL] for result in results]), TABLE_3)
    cuts = results[0][["s", "t"]].drop_duplicates().to_numpy().tolist()
    assert cuts == [[1, 2], [1, 3], [1, 4], [2, 3], [2, 4], [3, 4]]


@pytest.mark.parametrize(
    ("name", "printed"),
    [
        ("mobility_japan", "0.2730 0.3990 0.4799 0.4850 0.4799"),
        ("mobility_britain", "0.0061 0.0103 0.0143 0.0146 0.0143"),
    ],
)
def test_table_4_gamma(name, printed):
    assert_all_printed(ct.datasets.load(name).ctab.cumulative_gamma(LAMS)["estimate"], printed)


@pytest.mark.parametrize(
    ("name", "g2", "omega"),
    [
        ("a", "114.7773", "0.0232 0.0386 0.0525 0.0537 0.0525"),  # printed as 114.778
        ("b", "75.94", "0.0653 0.1060 0.1405 0.1434 0.1405"),
        ("c", "75.94", "0.0653 0.1060 0.1405 0.1434 0.1405"),
    ],
)
def test_table_6_artificial_tables(name, g2, omega):
    table = square(ARTIFICIAL[name])
    assert_printed(table.ctab.fit("MH").summary["statistic"].item(), g2)
    assert_all_printed(table.ctab.collapsed_omega(LAMS)["estimate"], omega)
