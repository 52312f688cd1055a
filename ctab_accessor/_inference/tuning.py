"""The tuned constants of the confidence intervals and of the choice of p-value.

They were set by simulation, and `tox -e defaults-study` measures the coverage that they give.
docs/intervals.md lists each with its rule, and `tests/interval_oracles.py` writes the rules out.
"""

# For every rule

USUAL_Z = 1.96
"""A choice between two methods is made at 95%, so that the test agrees with every level."""

FEWEST = 10
"""With fewer observations behind it, a statistic is too discrete to be normal or chi-squared."""

SLACK = 0.1
"""In standard errors. A limit that would move by less stays Wald's, so large samples keep it."""

# Pseudo-counts

MOVERS_EACH_WAY = 1.0
"""Respondents added who move up, and as many who move down, as in Agresti and Min (2005)."""

ODDS_MOVERS_EACH_WAY = 0.5
"""The same for the odds of moving up or of staying, which gives the empirical logit."""

CORNER_SHARE = 0.5
"""Share of a mean change's pseudo-counts put in cells (1, r) and (r, 1), so that the interval
allows for large jumps that the sample lacks."""

MEAN_EACH_END = 1.0
"""Respondents added at each end of the scale, so that a mean of equal answers has an interval."""

AGREEING_SUBJECTS = 1.5
"""Subjects added whose raters agree, and as many whose raters split."""

AGREEING_SUBJECTS_QUADRATIC = 0.6
"""The same under quadratic weights. Fisher's z already widens the interval, so fewer suffice."""

SUCCESSES = 2.0
"""Successes added to a proportion, and as many failures, as in Agresti and Coull (1998)."""

RATER_BIAS_EACH_END = 0.5
"""Ratings added at each end of a rater's possible lead over the others."""

MOBILITY_EACH_ROW = 1.5
"""Respondents added to each row for a mobility index, whose variance a rare origin carries."""

SHORROCKS_STAYING = 0.4
"""Share of those put on the diagonal for Shorrocks' index, which depends on it alone."""

CHAIN_EACH_ROW = 1.0
"""Respondents added to each row for a chain's future, so that every state can be reached."""

# Proportions and their differences

POISSON_BELOW = 3.49
"""Counts that round to 3 or less get a Poisson limit, since Wilson's is too near there."""

DISCORDANT_SUBJECTS = 2.0
"""Subjects on whom two estimates from one sample would differ, and whom the sample may lack."""

ARM_FEWEST_OTHERS = 2
"""An arm in which fewer answers than this differ from the commonest one gets pseudo-counts."""

FEW_CLUSTERS = 40
"""With fewer clusters than this in an arm, an effect's interval comes from the jackknife."""

ARM_EACH_END = 0.5
"""What a sparse visit gets at each end of the scale, in both arms."""

# Measures of departure

WALD_FROM = 100
"""In a smaller sample, a departure is too uncertain to tell whether its Wald interval holds."""

MOST_MISSES = 0.073
"""The highest predicted rate of misses at which a 95% Wald interval is kept."""

MISSES_PER_SKEW = 0.5
"""What the squared skewness of the estimate adds to that rate."""

UNOBSERVED = 8.0
"""How much the variance of empty or rare cells, which the sample understates, lowers a limit."""

UNPATTERNED = 2.0
"""How many respondents with random answers the lower limit allows for, as in the rule of three."""

REMAINDER_AT_ONE = 0.64
REMAINDER_AT_TWO = -0.75
"""The bias that the jackknife leaves in x log x, at counts of 1 and 2. They are fitted by least
squares to that bias, over Poisson means from 0.2 to 15."""

DOMINANT_SHARE = 0.75
"""The cuts of a scale share their respondents, so one direction holds this share of the bias."""

MOST_REMAINDER = 2.5
"""In standard errors. With more bias left, the jackknife's corrected estimate says little."""

MOST_SIMULATED_REMAINDER = 0.5
"""The same for a calibrated interval, whose simulation does not reproduce that bias."""

SMOOTHING = 0.5
"""The observations added, as if the variables were independent, before a table is simulated."""

# Chi-squared p-values

TOO_OFTEN = 1.476
TOO_RARELY = 2.054
"""The normal quantiles of a 5% test that rejects 7% or 2% of the time, and so is not trusted."""

DECISIVE = 3.09
"""If both the nominal and the corrected p-value are below 0.001, the conclusion stands."""
