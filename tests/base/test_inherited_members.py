"""Each public member that comes from statsmodels works, or refuses and names an alternative."""

import copy
import inspect
import io
import re
import traceback
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pytest
from statsmodels.base.model import LikelihoodModel, LikelihoodModelResults
from statsmodels.base.wrapper import ResultsWrapper
from statsmodels.tsa.statespace.mlemodel import MLEResults

import statsmodels_volext as vx

from .conftest import CASES, OUR_CASES, SPREAD, build

PACKAGE = Path(vx.__file__).parent
REASON_THEN_ALTERNATIVE = r"(?s)\w.{20,}[.;:] .*\b([Uu]se|[Pp]ass|[Cc]all)\b"
MODEL_CASES = list({kind: case for case, (kind, *_) in reversed(CASES.items())}.values())
WALD_TESTS = {"t_test", "f_test", "wald_test", "wald_test_terms"}


def inherited(instance):
    """Public names that statsmodels' classes define, whether or not ours override them."""
    kinds = type(instance).__mro__
    if isinstance(instance, ResultsWrapper):
        kinds += MLEResults.__mro__
    theirs = [kind for kind in kinds if kind.__module__.startswith("statsmodels.")]
    return sorted({name for kind in theirs for name in vars(kind) if not name.startswith("_")})


def arguments_for(case, results):
    """What a user would pass, by the argument's name."""
    _, data, formula, *_ = CASES[case]
    params, saved = np.asarray(results.params), io.BytesIO()
    results.save(saved)
    errors = np.asarray(getattr(results, "bse", params))
    return {
        "params": params,
        "constrained": params,
        "unconstrained": np.full(params.size, 0.1),
        "r_matrix": np.eye(params.size)[np.isfinite(errors).argmax()],
        "term_name": "const",
        "model": results.model,
        "formula": formula,
        "data": dict(data.items()) | {"x": SPREAD},
        "endog": {"oil": vx.datasets.load_markets().oil["2010-01"]},
        "comparison": results,
        "fname": io.BytesIO(saved.getvalue()),
        "nsimulations": 5,
        "constraints": {"phi": 0.9},
        "initial_state": np.zeros(1),
        "initial_state_cov": np.eye(1),
        "method": None,
        "criteria": "aic",
    }


def use(instance, name, known, options):
    member = getattr(instance, name)
    if not inspect.isroutine(member):
        return
    needed = [
        known[each.name]
        for each in inspect.signature(member).parameters.values()
        if each.default is each.empty and each.kind is each.POSITIONAL_OR_KEYWORD
    ]
    member(*needed, **options)


def walk(fresh, known, options):
    """The members that refuse well, and the error of each that fails in any other way."""
    refused, broken = set(), {}
    for name in inherited(fresh(None)):
        try:
            use(fresh(name), name, known, options.get(name, {}))
        except Exception as error:
            is_ours = (
                PACKAGE in Path(traceback.extract_tb(error.__traceback__)[-1].filename).parents
            )
            is_refusal = isinstance(error, NotImplementedError | ValueError | AttributeError)
            if is_ours and is_refusal and re.match(REASON_THEN_ALTERNATIVE, str(error)):
                refused.add(name)
            else:
                broken[name] = repr(error)[:100]
    plt.close("all")
    return refused, broken


def raising_on_inspection(instance):
    raising = {}
    for name in dir(instance):
        try:
            hasattr(instance, name)
        except Exception as error:
            raising[name] = repr(error)[:100]
    return raising


@pytest.fixture(scope="module")
def lasso():
    return build("MIDASRegression").fit_regularized()


def test_every_model_and_results_class_is_walked(fitted, lasso):
    public = {kind for kind in map(vars(vx).get, vx.__all__) if isinstance(kind, type)}
    models = {kind for kind in public if issubclass(kind, LikelihoodModel)}
    results = {kind for kind in public if kind.__name__.endswith("Results")}
    results -= {vx.BacktestResults, vx.EnsembleResults}  # neither has a likelihood
    assert models == {CASES[case][0] for case in MODEL_CASES}
    assert results == {type(lasso), *(type(fitted(case)) for case in CASES)}
    assert all(issubclass(kind, LikelihoodModelResults) for kind in results)


@pytest.mark.filterwarnings("ignore:The chains have not", "ignore:The optimiser did not")
@pytest.mark.parametrize("case", MODEL_CASES)
def test_a_model_s_members_work_or_refuse(fitted, case):
    results, (*_, options, arguments) = fitted(case), CASES[case]
    model, known = build(case), arguments_for(case, results)
    start = {"start_params": known["params"]}
    if results.method != "mcmc" or case.startswith("SV,"):
        arguments = {"method": "bfgs", "maxiter": 2}
    given = {"from_formula": options, "fit": start | arguments}
    # Members of a state-space model may change it.
    is_stateful = case.startswith("SV")
    refused, broken = walk(lambda _: copy.deepcopy(model) if is_stateful else model, known, given)
    assert not broken, "\n".join(map(str, broken.items()))
    # A particle likelihood has no derivatives.
    derivatives = {"score", "hessian", "information"} if type(model) is vx.SVLevelShift else set()
    assert refused & set(dir(LikelihoodModel)) == derivatives


def refused_by(results, case):
    """The inherited members that refuse. All the others must work."""

    def fresh(name):
        return copy.deepcopy(results) if name in ("remove_data", "initialize") else results

    refused, broken = walk(fresh, arguments_for(case, results), {})
    assert not broken, "\n".join(map(str, broken.items()))
    return refused


def test_a_lasso_refuses_inference_and_can_be_inspected(lasso):
    assert refused_by(lasso, "MIDASRegression") >= WALD_TESTS | {"bse", "pvalues", "conf_int"}
    assert raising_on_inspection(lasso) == {}


@pytest.mark.parametrize("case", CASES)
def test_results_members_work_or_refuse(fitted, case):
    results = fitted(case)
    refused = refused_by(results, case)
    if case in OUR_CASES:
        without_errors = WALD_TESTS if results.method in ("mcmc", "fixed") else set()
        assert refused == {"initialize", "t_test_pairwise"} | without_errors


@pytest.mark.parametrize("case", MODEL_CASES)
def test_inspecting_a_model_never_raises(case):
    model = build(case)
    assert raising_on_inspection(model) == {}
    assert "fit" in dict(inspect.getmembers(model))


@pytest.mark.parametrize("case", CASES)
def test_inspecting_results_never_raises(fitted, case):
    assert raising_on_inspection(fitted(case)) == {}
    assert "params" in dict(inspect.getmembers(fitted(case)))
