import _thread
import signal
import threading
import warnings

import numpy as np
import pytest
from scipy.signal import lfilter
from statsmodels.tools.sm_exceptions import ConvergenceWarning

import statsmodels_volext as vx
from statsmodels_volext.mcmc.diagnostics import diagnose, problems
from statsmodels_volext.mcmc.metropolis import Metropolis

short_chains = pytest.mark.filterwarnings("ignore:The chains have not converged")


@pytest.fixture
def model(returns):
    return vx.SV(returns[-300:], leverage=True)


@short_chains
@pytest.mark.parametrize("sampler", ["marginal", "mixture", "hmc"])
def test_the_seed_alone_decides_the_draws(model, sampler):
    one, two, other = (
        model.fit(draws=150, burn=50, chains=3, sampler=sampler, rng=seed, n_jobs=jobs).posterior
        for seed, jobs in ((0, 1), (0, 2), (1, 2))
    )
    assert one.equals(two)
    assert not one.equals(other)
    assert not one.loc[0].equals(one.loc[1])


@short_chains
def test_burn_and_thin_select_from_one_path(model):
    whole = model.fit(draws=130, burn=0, chains=1, rng=0).posterior
    kept = model.fit(draws=40, burn=10, thin=3, chains=1, rng=0).posterior
    assert kept.index.names == ["chain", "draw"]
    np.testing.assert_array_equal(kept, whole[12::3])


def test_short_chains_warn_and_say_so(model):
    with pytest.warns(ConvergenceWarning, match="ESS of .* below 400"):
        fit = model.fit(draws=20, rng=0)
    assert not fit.converged
    assert "have not converged" in fit.summary().as_text()


def test_default_chains_grow_until_they_pass(model):
    fit = model.fit(chains=1, sampler="mixture", rng=0)
    assert fit.converged
    assert len(fit.posterior) in range(10_000, 40_001, 5000)


@short_chains
def test_progress_shows_only_when_asked_or_in_a_terminal(model, capsys):
    model.fit(draws=20, rng=0)
    assert capsys.readouterr() == ("", "")
    model.fit(draws=20, burn=5, rng=0, progress=True)
    assert "100/100" in capsys.readouterr().err


@pytest.mark.parametrize("n_jobs", [1, 2])
def test_ctrl_c_stops_every_chain(model, monkeypatch, n_jobs):
    advance, calls, threads = Metropolis.advance, [], threading.active_count()

    def interrupted(self, count):
        calls.append(count)
        if len(calls) == 3:
            _thread.interrupt_main()
        return advance(self, count)

    monkeypatch.setattr(Metropolis, "advance", interrupted)
    before = signal.signal(signal.SIGINT, signal.default_int_handler)  # background jobs ignore it
    with pytest.raises(KeyboardInterrupt):
        model.fit(draws=100_000, n_jobs=n_jobs)
    signal.signal(signal.SIGINT, before)
    assert len(calls) < 200
    assert threading.active_count() <= threads + 1  # tqdm keeps a monitor


def test_too_many_draws_are_refused_at_once(model):
    with pytest.raises(ValueError, match=r"limit of 100,000,000 stored values.*thin="):
        model.fit(draws=10**9)


def test_diagnostics_of_an_ar1_match_their_closed_forms():
    draws = lfilter([0.6], [1, -0.8], np.random.default_rng(0).normal(size=(4, 20_000, 1)), axis=1)
    row = diagnose(draws, ["a"]).loc["a"]
    assert row.inefficiency == pytest.approx(9, rel=0.1)
    assert row.ess_bulk == pytest.approx(80_000 / 9, rel=0.1)
    assert row.mcse == pytest.approx(np.sqrt(9 / 80_000), rel=0.1)
    assert abs(row.geweke) < 3
    draws[:, :2000] += 1
    assert diagnose(draws, ["a"]).loc["a", "geweke"] == pytest.approx(
        1 / np.sqrt(9 / 8000 + 9 / 40_000), rel=0.3
    )
    draws[0] += 1
    assert "R-hat of a" in problems(diagnose(draws, ["a"]))[0]


def test_summaries_are_those_of_the_draws_and_agree_with_arviz(posterior):
    draws = posterior.posterior
    np.testing.assert_allclose(posterior.params, draws.mean())
    np.testing.assert_allclose(posterior.bse, draws.std())
    np.testing.assert_allclose(posterior.conf_int(0.1).T, np.quantile(draws, [0.05, 0.95], axis=0))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FutureWarning)  # ArviZ announces its next version
        import arviz
    exported = posterior.to_arviz()
    np.testing.assert_array_equal(exported.posterior["phi"][1], draws.loc[1, "phi"])
    assert float(arviz.ess(exported)["rho"]) == pytest.approx(
        posterior.diagnostics.ess_bulk["rho"], rel=0.01
    )


@pytest.mark.filterwarnings("ignore::FutureWarning")  # ArviZ announces its next version
@pytest.mark.parametrize("how", ["remove_data", "save"])
def test_arviz_gets_the_draws_alone_once_the_data_are_removed(posterior, how, tmp_path):
    posterior.save(tmp_path / "fit.pkl", remove_data=how == "save")
    slim = type(posterior).load(tmp_path / "fit.pkl")
    if how == "remove_data":
        slim.remove_data()
    exported = slim.to_arviz()
    for name, draws in posterior.posterior.items():
        np.testing.assert_array_equal(exported.posterior[name], draws.unstack())
    assert not hasattr(exported, "observed_data")
    observed = posterior.to_arviz().observed_data[posterior.model.endog_names]
    np.testing.assert_array_equal(observed, posterior.model.endog)
