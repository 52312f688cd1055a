"""Tail probabilities and quantiles.

A survey design has finite degrees of freedom in each group, and a simple random sample infinite
ones. SciPy is imported on first use, which keeps `import ctab_accessor` quick.
"""

from __future__ import annotations

import numpy as np

from .arrays import Array, Floats, per_table


def _aligned(dof: Floats, like: Floats | None) -> Floats:
    """Shape degrees of freedom to broadcast against values, with NaN where there are none."""
    usable = np.where(dof > 0, dof, np.nan)
    return usable if like is None or usable.ndim > 1 else per_table(usable, like)


def critical_value(level: float, dof: Floats | float, like: Floats | None = None) -> Floats:
    """Return the two-sided quantile of Student's t, which is normal on infinite `dof`."""
    from scipy import special

    tail = (1 - level) / 2
    if np.isinf(dof).all():
        return np.asarray(-special.ndtri(tail))
    return np.asarray(-special.stdtrit(_aligned(np.asarray(dof), like), tail))


def chi2_tail(statistic: Floats, dof: Array) -> Floats:
    """Return the chi-squared p-value. On no degrees of freedom it is 1 for a statistic of 0."""
    from scipy import special

    untestable = np.where(statistic == 0, 1.0, np.nan)
    return np.where(dof > 0, special.chdtrc(np.maximum(dof, 1), statistic), untestable)


def f_tail(statistic: Floats, numerator: Array, denominator: Floats) -> Floats:
    """Return the upper tail probability of the F distribution."""
    from scipy import special

    return np.asarray(special.fdtrc(numerator, denominator, statistic))


def wald_tail(statistic: Floats, dof: Array, design_dof: Floats | float) -> Floats:
    """Return the p-value of a Wald statistic W on q constraints.

    Under a design with d degrees of freedom, (d − q + 1)W/(dq) is referred to F(q, d − q + 1) (Korn
    and Graubard, 1990). Otherwise W is chi-squared.
    """
    if np.isinf(design_dof).all():
        return chi2_tail(statistic, dof)
    q = np.maximum(dof, 1)
    d = _aligned(np.asarray(design_dof), statistic)
    denominator = np.where(d - q + 1 > 0, d - q + 1, np.nan)
    return f_tail(denominator * statistic / (d * q), q, denominator)


def z_tail(statistic: Floats, design_dof: Floats | float) -> Floats:
    """Return the two-sided p-value of a z statistic, or of t under a design."""
    from scipy import special

    lower = -np.abs(statistic)
    if np.isinf(design_dof).all():
        return np.asarray(2 * special.ndtr(lower))
    return np.asarray(2 * special.stdtr(_aligned(np.asarray(design_dof), statistic), lower))
