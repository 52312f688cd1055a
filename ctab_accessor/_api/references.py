"""The works that docstrings cite, by the key that stands for each after a `$`."""

from textwrap import fill

_WORKS = {
    "Agresti2005": (
        "Agresti and Min (2005). Simple improved confidence intervals for comparing matched "
        "proportions. Statistics in Medicine 24, 729–740. https://doi.org/10.1002/sim.1781"
    ),
    "Agresti2013": "Agresti (2013). Categorical Data Analysis, 3rd edition. Wiley.",
    "Anderson1957": (
        "Anderson and Goodman (1957). Statistical inference about Markov chains. Annals of "
        "Mathematical Statistics 28, 89–110. https://doi.org/10.1214/aoms/1177707039"
    ),
    "Bowker1948": (
        "Bowker (1948). A test for symmetry in contingency tables. Journal of the American "
        "Statistical Association 43, 572–574. https://doi.org/10.1080/01621459.1948.10483284"
    ),
    "Cohen1960": (
        "Cohen (1960). A coefficient of agreement for nominal scales. Educational and "
        "Psychological Measurement 20, 37–46. https://doi.org/10.1177/001316446002000104"
    ),
    "Connor1987": (
        "Connor (1987). Sample size for testing differences in proportions for the paired-sample "
        "design. Biometrics 43, 207–211. https://doi.org/10.2307/2531961"
    ),
    "Fleiss1971": (
        "Fleiss (1971). Measuring nominal scale agreement among many raters. Psychological "
        "Bulletin 76, 378–382. https://doi.org/10.1037/h0031619"
    ),
    "Gorodkin2004": (
        "Gorodkin (2004). Comparing two K-category assignments by a K-category correlation "
        "coefficient. Computational Biology and Chemistry 28, 367–374. "
        "https://doi.org/10.1016/j.compbiolchem.2004.09.006"
    ),
    "Gwet2008": (
        "Gwet (2008). Computing inter-rater reliability and its variance in the presence of high "
        "agreement. British Journal of Mathematical and Statistical Psychology 61, 29–48. "
        "https://doi.org/10.1348/000711006X126600"
    ),
    "Holm1979": (
        "Holm (1979). A simple sequentially rejective multiple test procedure. Scandinavian "
        "Journal of Statistics 6, 65–70."
    ),
    "Koch1998": (
        "Koch, Tangen, Jung and Amara (1998). Issues for covariance analysis of dichotomous and "
        "ordered categorical data from randomized clinical trials and non-parametric strategies "
        "for addressing them. Statistics in Medicine 17, 1863–1892."
    ),
    "Little2019": "Little and Rubin (2019). Statistical Analysis with Missing Data. Wiley.",
    "McNemar1947": (
        "McNemar (1947). Note on the sampling error of the difference between correlated "
        "proportions or percentages. Psychometrika 12, 153–157. https://doi.org/10.1007/BF02295996"
    ),
    "Lumley2010": "Lumley (2010). Complex Surveys: A Guide to Analysis Using R. Wiley.",
    "Miyamoto2005": (
        "Miyamoto, Niibe and Tomizawa (2005). Decompositions of marginal homogeneity model using "
        "cumulative logistic models for square contingency tables with ordered categories."
    ),
    "Saigusa2016": (
        "Saigusa, Tahata and Tomizawa (2016). A measure of departure from second-order marginal "
        "symmetry for multi-way tables with nominal categories."
    ),
    "Shorrocks1978": (
        "Shorrocks (1978). The measurement of mobility. Econometrica 46, 1013–1024. "
        "https://doi.org/10.2307/1911433"
    ),
    "Stuart1955": (
        "Stuart (1955). A test for homogeneity of the marginal distributions in a two-way "
        "classification. Biometrika 42, 412–416. https://doi.org/10.1093/biomet/42.3-4.412"
    ),
    "Tahata2014": (
        "Tahata, Yamamoto and Tomizawa (2014). Wald-type measure of departure from symmetry for "
        "square contingency tables with nominal categories."
    ),
    "Tomizawa1998": (
        "Tomizawa, Seo and Yamamoto (1998). Power-divergence-type measure of departure from "
        "symmetry for square contingency tables that have nominal categories. Journal of Applied "
        "Statistics 25, 387–398."
    ),
    "Tomizawa2001": (
        "Tomizawa and Makii (2001). Generalized measure of departure from marginal homogeneity for "
        "contingency tables with nominal categories. Journal of Statistical Research 35, 1–24."
    ),
    "Tomizawa2003": "Tomizawa, Miyamoto and Ashihara (2003). Behaviormetrika 30, 173–193.",
    "Wilson1927": (
        "Wilson (1927). Probable inference, the law of succession, and statistical inference. "
        "Journal of the American Statistical Association 22, 209–212. "
        "https://doi.org/10.1080/01621459.1927.10502953"
    ),
    "Xie1992": (
        "Xie (1992). The log-multiplicative layer effect model for comparing mobility tables. "
        "American Sociological Review 57, 380–395. https://doi.org/10.2307/2096242"
    ),
    "Yamamoto2020": (
        "Yamamoto, Iwama and Tomizawa (2020). Measure of departure from marginal homogeneity for "
        "the analysis of collapsed square contingency tables with ordered categories. Journal of "
        "Statistical Theory and Applications 19, 212–222. "
        "https://doi.org/10.2991/jsta.d.200507.001"
    ),
}

REFERENCES = {
    key: fill(
        text,
        92,
        initial_indent="- ",
        subsequent_indent="  ",
        break_long_words=False,
        break_on_hyphens=False,
    )
    for key, text in _WORKS.items()
}
