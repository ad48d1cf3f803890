"""What the joint-distribution tests of all samplers share."""

import itertools

import numpy as np
from scipy import stats


def _power(name):
    return 2 if name.startswith("sigma2") else 1


def draw_prior(priors, count, rng):
    return np.column_stack(
        [law.rvs(count, random_state=rng) ** (1 / _power(name)) for name, law in priors.items()]
    )


def smallest_p_value(priors, starts, ends, gains):
    """
    Bonferroni's p-value that ``ends`` follow the independent ``priors``, and that the ``gains``
    in some statistic of parameters and data are symmetric about zero.
    """
    ends, gains = np.array(ends), np.array(gains)
    assert (ends != starts).mean(axis=0).min() > 0.6
    pairs = zip(ends.T, priors.items(), strict=True)
    values = [stats.kstest(end ** _power(name), law.cdf).pvalue for end, (name, law) in pairs]
    values += [stats.spearmanr(*pair).pvalue for pair in itertools.combinations(ends.T, 2)]
    values += [stats.wilcoxon(gain[gain != 0]).pvalue for gain in gains.reshape(len(ends), -1).T]
    return min(values) * len(values)


def without_jacobian(table, i):
    """A kernels' prior table that cancels the logistic Jacobian x (1 - x) of a beta prior."""
    table.coefficients[i, 3:5] -= 1
    return table
