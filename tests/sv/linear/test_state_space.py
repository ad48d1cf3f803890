"""What the SV models and QML results inherit from MLEModel and MLEResults."""

import inspect
import io
import pickle
import re

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from scipy import special
from statsmodels.tools.sm_exceptions import ConvergenceWarning
from statsmodels.tsa.statespace import kalman_filter
from statsmodels.tsa.statespace.initialization import Initialization
from statsmodels.tsa.statespace.mlemodel import MLEModel, MLEResults

import statsmodels_volext as vx

PARAMS = np.array([-0.3, 0.9, 0.3])
ALTERNATIVE = re.compile(r"\. .*\b([Uu]se|Call) ")


class Peer(MLEModel):
    """An AR(1) observed with the noise of a log chi-square, in plain statsmodels."""

    def __init__(self, returns):
        super().__init__(np.log(returns.to_numpy() ** 2), 1, initialization="stationary")
        self.tolerance = 0  # or else it would switch to an approximate steady state
        self["design", 0, 0] = self["selection", 0, 0] = 1
        self["obs_cov", 0, 0] = np.pi**2 / 2
        self._param_names, self._start_params = ["mu", "phi", "sigma"], PARAMS

    def update(self, params, **options):
        mu, phi, sigma = super().update(params, **options)
        self["obs_intercept", 0, 0] = mu + special.digamma(0.5) + np.log(2)
        self["transition", 0, 0], self["state_cov", 0, 0] = phi, sigma**2


@pytest.fixture(scope="module")
def longer(returns):
    return returns[returns.abs() > 0.01][:320].reset_index(drop=True)  # above the squares' floor


@pytest.fixture(scope="module")
def y(longer):
    return longer[:300]


@pytest.fixture(scope="module")
def fit(returns, spread):
    return vx.SVMIDAS(returns[:300], vx.Midas(spread, 6, "flat")).fit("qml", n_jobs=1)


def public(cls):
    return [name for name in dir(cls) if not name.startswith("_")]


def refusals(make, cls, arguments):
    """The members of ``cls`` that ``make()`` refuses. Any other failure is raised."""
    refused = {}
    for name in public(cls):
        try:
            member = getattr(make(), name)
            if inspect.ismethod(member):
                member(*arguments.get(name, ()))
        except (ValueError, NotImplementedError) as error:
            refused[name] = str(error)
    assert not {name: text for name, text in refused.items() if not ALTERNATIVE.search(text)}
    return set(refused)


TAKE_PARAMS = """filter handle_params hessian impulse_responses information loglike loglikeobs
    observed_information_matrix opg_information_matrix predict score score_obs simulate smooth
    transform_jacobian transform_params untransform_params update"""
NEED_A_LINEAR_FORM = """filter impulse_responses initial_variance initialization
    initialize_approximate_diffuse initialize_known initialize_statespace initialize_stationary
    loglikelihood_burn observed_information_matrix opg_information_matrix prepare_data
    set_filter_method set_inversion_method set_smoother_output set_stability_method
    simulation_smoother smooth tolerance update"""
MODELS = {
    "SV": (lambda y, x: vx.SV(y, dist="t"), ""),
    "SVMIDAS": (lambda y, x: vx.SVMIDAS(y, vx.Midas(x, 6)), ""),
    "leverage": (lambda y, x: vx.SV(y, leverage=True), NEED_A_LINEAR_FORM),
    "SVInMean": (lambda y, x: vx.SVInMean(y), NEED_A_LINEAR_FORM),
    "SVLevelShift": (
        lambda y, x: vx.SVLevelShift(y),
        f"{NEED_A_LINEAR_FORM} hessian information score score_obs",
    ),
}


@pytest.mark.parametrize("kind", MODELS)
def test_each_member_of_a_model_works_or_refuses(kind, returns, spread, monkeypatch):
    build, refused = MODELS[kind]
    model = build(returns[:120], spread)
    monkeypatch.setattr(model, "fit", "fits have tests of their own")
    monkeypatch.setattr(model, "fit_constrained", "and so have these")
    formula = "y ~ midas(x, 6)" if kind == "SVMIDAS" else "y ~ 1"
    arguments = dict.fromkeys(TAKE_PARAMS.split(), (model.start_params,)) | {
        "clone": (returns[:150],),
        "fix_params": ({"phi": 0.9},),
        "from_formula": (formula, {"y": returns[:120], "x": spread}),
        "initialize_known": ([0.0], [[1.0]]),
    }

    def with_default_settings():
        if hasattr(model, "ssm"):
            model.initialize_statespace()
        return model

    always = {"fix_params", "set_conserve_memory"}
    assert refusals(with_default_settings, MLEModel, arguments) == always | set(refused.split())
    assert ("ssm" in dict(inspect.getmembers(model))) == hasattr(model, "ssm") == (not refused)


def test_each_member_of_qml_results_works_or_refuses(fit, returns):
    file = io.BytesIO()
    fit.save(file)
    file.seek(0)
    arguments = dict.fromkeys(["f_test", "t_test", "wald_test"], ("phi = 0",)) | {
        "append": (returns[300:310],),
        "apply": (returns[:200],),
        "extend": (returns[300:310],),
        "info_criteria": ("aic",),
        "initialize": (fit.model, fit.params),
        "load": (file,),
        "news": (fit,),
        "plot_diagnostics": (0, 10, Figure()),
        "save": (io.BytesIO(),),
        "simulate": (5,),
        "t_test_pairwise": ("phi",),
        "test_heteroskedasticity": ("breakvar",),
        "test_normality": ("jarquebera",),
        "test_serial_correlation": ("ljungbox",),
    }
    copies = iter(lambda: fit.model._results_for(fit.estimate), None)  # remove_data spoils one
    refused = refusals(copies.__next__, MLEResults, arguments)
    assert refused == {"extend", "initialize", "news", "t_test_pairwise"}


def test_qml_results_have_the_attributes_that_statsmodels_sets(fit, y):
    names = {name for name in vars(Peer(y).smooth(PARAMS)._results) if not name.startswith("_")}
    assert isinstance(fit, MLEResults)
    assert names <= dict(inspect.getmembers(fit)).keys()


SETTINGS = {
    "known": lambda model: model.initialize_known([5.0], [[1e-6]]),
    "approximate diffuse": lambda model: model.initialize_approximate_diffuse(100.0),
    "diffuse": lambda model: setattr(model, "initialization", Initialization(1, "diffuse")),
    "burn": lambda model: setattr(model, "loglikelihood_burn", 50),
    "burn on ssm": lambda model: setattr(model.ssm, "loglikelihood_burn", 50),
}


def with_setting(model, name):
    SETTINGS[name](model)
    return model


@pytest.mark.parametrize("setting", SETTINGS)
def test_settings_act_as_in_statsmodels_and_are_carried(setting, y, longer):
    model = with_setting(vx.SV(y, trend="n"), setting)
    results, expected = model.smooth(PARAMS), with_setting(Peer(y), setting).smooth(PARAMS)
    assert abs(expected.llf - Peer(y).loglike(PARAMS)) > 1e-4
    for name in ("llf", "aic", "aicc", "bic", "hqic", "df_resid", "resid", "smoothed_state"):
        np.testing.assert_allclose(getattr(results, name), getattr(expected, name), atol=1e-9)
    for twin in (pickle.loads(pickle.dumps(model)), model.clone(y)):
        assert twin.smooth(PARAMS).llf == pytest.approx(expected.llf, abs=1e-8)

    model.initialize_statespace()  # results keep the settings that made them
    assert pickle.loads(pickle.dumps(results)).llf == pytest.approx(expected.llf, abs=1e-8)
    whole = with_setting(Peer(longer), setting).loglike(PARAMS)
    assert results.append(longer[300:]).llf == pytest.approx(whole, abs=1e-8)


@pytest.mark.parametrize("setting", ["known", "burn"])
def test_fits_and_refits_maximise_under_the_settings(setting, y, longer):
    first = with_setting(vx.SV(y, trend="n"), setting).fit("qml", n_jobs=1)
    second = first.append(longer[300:], refit=True, fit_kwargs={"n_jobs": 1})
    for results, data in ((first, y), (second, longer)):
        peer, params = with_setting(Peer(data), setting), results.params.to_numpy()
        assert results.llf == pytest.approx(peer.loglike(params), abs=1e-8)
        assert np.abs(peer.score(params) * results.bse).max() < 1e-2
        assert "The Kalman filter has its own" in results.summary().as_text()


def test_what_does_not_run_the_kalman_filter_refuses_its_settings(y):
    model = vx.SV(y, trend="n")
    earlier, llf = model.fix(PARAMS), model.loglike(PARAMS)
    model.initialize_known([5.0], [[1.0]])
    for call in (model.fix, model.loglike, model.score, model.simulate, model.predict):
        with pytest.raises(ValueError, match=r"would ignore \w+ initialization"):
            call(PARAMS)
    for method in ("mle", "mcmc"):
        with pytest.raises(ValueError, match="would ignore its initialization"):
            model.fit(method)
    with pytest.warns(ConvergenceWarning, match="10 forecasts are missing.*would ignore"):
        vx.backtest({"sv": model}, 290, fit_kwargs={"method": "mle"}, n_jobs=1)
    assert earlier.llf == llf
    model.initialize_stationary()
    assert model.loglike(PARAMS) == llf


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda m: m.__setitem__(("design", 0, 0), 2), "follow from the parameters"),
        (lambda m: m.ssm.__setitem__(("design", 0, 0), 2), "follow from the parameters"),
        (lambda m: m.ssm.set_conserve_memory(kalman_filter.MEMORY_CONSERVE), "every row"),
        (lambda m: m.set_filter_method(filter_concentrated=True), "no scale"),
        (lambda m: setattr(m, "loglikelihood_burn", 300), "loglikelihood_burn"),
        (lambda m: setattr(m, "tolerance", 1e-3), "tolerance has no effect"),
        (lambda m: m.smooth(PARAMS, cov_type="opg"), "take no cov_type"),
        (lambda m: m.initialize_statespace(k_posdef=2), "takes no k_posdef"),
    ],
)
def test_changes_that_cannot_be_followed_are_refused(change, message, y):
    def fit_changed(model):
        change(model)
        model.fit("qml", n_jobs=1)

    with pytest.raises((ValueError, NotImplementedError), match=message):
        fit_changed(vx.SV(y, trend="n"))


def test_the_linear_form_matches_statsmodels(y):
    model, peer = vx.SV(y, trend="n"), Peer(y)
    for name in ("observed_information_matrix", "opg_information_matrix"):
        found, expected = (getattr(each, name)(PARAMS) for each in (model, peer))
        np.testing.assert_allclose(found, expected, rtol=1e-6, atol=1e-9)
    responses = model.impulse_responses(PARAMS, 3, orthogonalized=True)
    np.testing.assert_allclose(responses, 0.3 * 0.9 ** np.arange(4))
    working = model.untransform_params(PARAMS)
    np.testing.assert_allclose(
        model.filter(working, transformed=False, return_ssm=True).filtered_state,
        peer.filter(PARAMS, return_ssm=True).filtered_state,
    )
    np.testing.assert_allclose([model["design", 0, 0], model["transition", 0, 0]], [1, 0.9])
    np.testing.assert_allclose(model.prepare_data()[0], peer.endog)


def test_results_about_log_squares_match_statsmodels(y):
    results, expected = vx.SV(y, trend="n").smooth(PARAMS), Peer(y).smooth(PARAMS)
    for name in ("fittedvalues", "llf_obs", "mae", "mse", "standardized_forecasts_error"):
        np.testing.assert_allclose(getattr(results, name), getattr(expected, name))
    for kind in ("approx", "oim", "opg", "robust", "robust_approx"):
        name = f"cov_params_{kind}"
        np.testing.assert_allclose(getattr(results, name), getattr(expected, name), rtol=1e-3)
    np.testing.assert_allclose(results.test_normality(None), expected.test_normality(None))
    np.testing.assert_allclose(results.impulse_responses(3), expected.impulse_responses(3))
    np.testing.assert_allclose(results.linear_results.predict(), expected.predict())


def test_other_covariances_hold_the_mean(fit):
    assert fit.cov_params_opg.isna().all().tolist() == [True, False, False, False, False]


def test_predictions_and_simulations_are_about_returns(fit, returns):
    mean, exact = returns[:300].mean(), fit.model.fix(fit.params)
    assert isinstance(fit.model, vx.SVMIDAS)
    np.testing.assert_allclose(fit.predict(0, 302), np.full(303, mean))
    np.testing.assert_allclose(fit.forecast(2), [mean, mean])
    np.testing.assert_allclose(fit.get_prediction().se_mean, exact.conditional_volatility)
    pd.testing.assert_frame_equal(fit.residual_tests(), exact.residual_tests())
    paths = fit.simulate(300, repetitions=20, rng=0)
    assert paths.shape == (300, 20)
    assert paths.to_numpy().mean() == pytest.approx(mean, abs=0.1)
    assert paths.to_numpy().std() == pytest.approx(returns[:300].std(), rel=0.2)
    with pytest.raises(NotImplementedError, match="Use get_forecast"):
        fit.simulate(5, anchor="end")


def test_qml_results_outlive_their_data(fit):
    file = io.BytesIO()
    fit.save(file, remove_data=True)
    small = pickle.loads(file.getvalue())
    assert len(file.getvalue()) < len(pickle.dumps(fit)) / 2
    assert (small.llf, small.aic, small.bic, small.hqic) == (fit.llf, fit.aic, fit.bic, fit.hqic)
    assert small.summary().tables[1].as_text() == fit.summary().tables[1].as_text()
    assert "data removed" in repr(small)
    assert "smoothed_state" not in dict(inspect.getmembers(small))
    for name in ("resid", "cov_params_opg"):
        with pytest.raises(ValueError, match="remove_data has dropped"):
            getattr(small, name)
    with pytest.raises(ValueError, match="remove_data has dropped"):
        small.forecast()


def test_the_summary_takes_statsmodels_labels(fit):
    text = fit.summary(title="My title", yname="my y", xname=list("abcde")).as_text()
    assert re.search(r"My title.*Dep. Variable: +my y.*\ne +\d", text, re.DOTALL)


def test_notes_list_the_problems_of_a_fit_and_then_its_bounds(y):
    assert vx.SV(y, trend="n").smooth(PARAMS).notes == []
    with pytest.warns(ConvergenceWarning) as caught:
        stopped = vx.SV(y).fit("qml", maxiter=1, n_jobs=1)
    assert stopped.notes[: len(caught)] == [str(each.message) for each in caught]

    # Log squares that vary less than those of a normal shock put nu on its upper bound.
    thin_tails = np.sign(y) * np.exp(np.sin(np.arange(300) / 20))
    bounded = vx.SV(thin_tails, trend="n", dist="t").fit("qml", n_jobs=1)
    notes = bounded.notes
    assert isinstance(notes, list)
    assert any("nu" in note and "bound" in note for note in notes)
    assert all(note in bounded.summary().as_text() for note in notes)
    bounded.remove_data()
    assert bounded.notes == pickle.loads(pickle.dumps(bounded)).notes == notes


def test_the_criteria_leave_out_burnt_rows_also_without_the_data(y):
    results = with_setting(vx.SV(y, trend="n"), "burn").smooth(PARAMS)
    expected = with_setting(Peer(y), "burn").smooth(PARAMS)
    results.remove_data()
    for name in ("aic", "aicc", "bic", "hqic"):
        assert getattr(results, name) == pytest.approx(getattr(expected, name))
    assert re.search(rf"BIC: +{expected.bic:.3f}", results.summary().as_text())
