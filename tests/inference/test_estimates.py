"""Point estimates against independently recomputed values (SciPy, multi-start), and SFRAT's own."""

import numpy as np
import pytest
from scipy import optimize, stats

import bayes_srgm as srgm
from benchmarks.sources import sheet
from tests.helpers import suited


def close(expected):
    return pytest.approx(expected, rel=1e-3)


def some(point, names):
    return {name: point.params[name] for name in names}


@pytest.mark.parametrize(
    ("model", "method", "params", "sse"),
    [
        ("hgdm-linear", "lse", {"m": 387.708, "a": 0.001699, "b": 0.022412}, 2683.71),
        ("hgdm-exponential", "lse", {"m": 502.084, "a": 0.279982, "p_lt": 0.063339}, 2113.62),
        ("hgdm-logistic", "lse", {}, 1709.40),
        ("goel-okumoto", "mle", {"m": 455.370, "a": 0.0267369}, 3931.8),
        ("goel-okumoto", "lse", {"m": 562.746, "a": 0.019773}, 2997.22),
        ("delayed-s", "mle", {"m": 351.416, "a": 0.092210}, 5707.9),
        ("delayed-s", "lse", {"m": 353.485, "a": 0.089408}, 5523.13),
        ("inflection-s", "mle", {"m": 351.748, "a": 0.084004, "b": 2.8916}, 2929.7),
        ("inflection-s", "lse", {"m": 389.134, "a": 0.059899, "b": 1.5765}, 2537.32),
        ("musa-okumoto", "mle", {"lambda0": 12.1593, "theta": 0.0031931}, 4856.4),
        ("musa-okumoto", "lse", {"lambda0": 11.6067, "theta": 0.002517}, 3253.45),
    ],
)
def test_hou_1994(ohba, model, method, params, sse):
    point = srgm.estimate(ohba if model.startswith("hgdm") else ohba.by_effort(), model, method)
    assert (some(point, params), point.sse) == (close(params), close(sse))
    assert point.status == ("converged" if params else "bound")


@pytest.mark.parametrize(
    ("model", "mle", "loglik", "conditional_m", "squares"),
    [
        ("hgdm-constant", {"m": 507.158, "p": 0.053204}, -107.8655, 544.479, 2018.40),
        (
            "hgdm-logistic",
            {"m": 349.855, "a": 0.051920, "b": 4.1136, "p_lt": 0.27622},
            -95.3299,
            346.570,
            1587.63,
        ),
    ],
)
def test_park_1999(ohba, model, mle, loglik, conditional_m, squares):
    for arguments in (("mle",), ("mle", "multinomial"), ("mle-by-least-squares",)):
        point = srgm.estimate(ohba, model, *arguments)
        assert point.params == close(mle)
        assert (point.loglik, point.aic) == pytest.approx((loglik, 2 * len(mle) - 2 * loglik), abs=1e-3)
    point = srgm.estimate(ohba, model, "conditional-lse")
    assert (point.params["m"], point.objective) == close((conditional_m, squares))


def test_weighted_least_squares_equals_a_direct_search(ohba):
    x, before = ohba.counts[1:], ohba.cumulative[:-1]

    def criterion(point):
        m, p = point
        return ((x - (m - before) * p) ** 2 / (p * (1 - p) * (m - before) * before / (m - 1))).sum()

    direct = optimize.minimize(criterion, [400, 0.08], method="Nelder-Mead", options={"xatol": 1e-8})
    assert list(srgm.estimate(ohba, "hgdm-constant", "weighted-lse").params.values()) == close(direct.x)


def test_map_equals_a_direct_search(hourly):
    def loss(point):
        mean = point[0] * np.diff(1 - np.exp(-point[1] * hourly.edges))
        prior = stats.gamma.logpdf(point, [50, 9], scale=[2, 0.01]).sum()
        return -stats.poisson.logpmf(hourly.counts, mean).sum() - prior

    direct = optimize.minimize(loss, [140, 0.1], method="Nelder-Mead", options={"xatol": 1e-8})
    priors = {"m": srgm.Prior("Gamma", alpha=50, beta=0.5), "a": srgm.Prior("Gamma", alpha=9, beta=100)}
    assert list(srgm.estimate(hourly, "goel-okumoto", "map", priors=priors).params.values()) == close(direct.x)


def test_hou_1995(hourly, outside):
    point = srgm.estimate(hourly, "hgdm-imperfect", "lse")
    assert (point.params["m"], point.params["p"], point.sse) == close((135.974, 0.129125, 766.10))
    assert (point.status, "a, b" in point.message) == ("ridge", True)
    point = srgm.estimate(sheet("SS1"), "hgdm-imperfect", "lse")
    assert (point.params, point.sse) == (
        close({"m": 366.80, "p": 0.029446, "a": 0.27754, "b": -4.0037}),
        close(6472.4),
    )
    point = srgm.estimate(sheet("SS1"), "hgdm-constant", "lse")
    assert (point.params, point.sse) == (close({"m": 546.08, "p": 0.023923}), close(8089.0))


EFFORT = {
    "logistic": {"N": 54.8364, "A": 13.0334, "alpha": 0.226337},
    "weibull": {"N": 799.15, "beta": 0.002328, "shape": 1.11461},
    "rayleigh": {"N": 49.319, "beta": 0.013681},
}


@pytest.mark.parametrize(
    ("model", "effort", "total", "msf"),
    [
        ("constant", "logistic", 395.570, 114.085),
        ("constant", "weibull", 565.352, 116.843),
        ("constant", "rayleigh", 459.088, 268.421),
        ("constant", "exponential", None, 139.8),
        ("constant", "constant", 760.534, 139.815),
        ("linear", "logistic", 582.54, 96.932),
        ("linear", "weibull", 385.382, 87.578),
        ("linear", "rayleigh", 702.70, 247.84),
        ("linear", "exponential", None, 82.7),
        ("decreasing", "logistic", 582.539, 96.932),
        ("decreasing", "weibull", 958.726, 124.408),
        ("decreasing", "rayleigh", 702.702, 247.841),
        ("decreasing", "exponential", None, 144.2),
    ],
)
def test_kuo_2001(ohba, model, effort, total, msf):
    point = srgm.estimate(ohba, f"effort-{model}", "lse", effort_curve=effort)
    assert srgm.criteria(point)["msf"] == close(msf)
    assert some(point, EFFORT.get(effort, {})) == close(EFFORT.get(effort, {}))
    assert point.params["m"] == close(total) if total else point.status == "no-finite-optimum"
    assert model != "linear" or point.params["k"] == close(point.params["rf"] - point.params["r0"])


def test_kim(kim):
    sound = srgm.estimate(kim, "learning-delayed-s")
    assert (sound.status, sound.loglik) == ("no-finite-optimum", close(-15.876))
    plain = srgm.estimate(kim, "delayed-s")
    assert (plain.params, plain.loglik) == (close({"m": 41.831, "a": 0.134611}), close(-19.0948))
    costs = srgm.Costs(0.1, 0.5, 1.5, lifetime=100, fixed=15)
    best = srgm.cheapest_release(plain, costs)
    assert (best, srgm.cost_curve(plain, costs, best).item()) == close((42.99, 41.085))


def test_sfrats_estimates_for_sys1(outside):
    expected = {
        "goel-okumoto": {"m": 142.880914, "a": 3.420378e-05},
        "jelinski-moranda": {"m": 141.902892, "a": 3.496652e-05},
        "geometric": {"lambda0": 0.01063037, "phi": 0.97711477},
    }
    for model, params in expected.items():
        assert srgm.estimate(sheet("SYS1"), model).params == pytest.approx(params, rel=1e-5)


@pytest.mark.parametrize(
    ("name", "model", "status"),
    [("J1", "weibull", "converged"), ("DATA8", "weibull", "converged")]
    + [(name, "goel-okumoto", "no-finite-optimum") for name in ("J4", "DATA3", "DATA9")],
)
def test_series_that_break_other_tools(outside, name, model, status):
    point = srgm.estimate(sheet(name), model)
    assert point.status == status
    assert point.params["m"] >= point.data.total
    assert np.isfinite(point.loglik)


@pytest.mark.parametrize("name", ["musa-sys6", "musa-sys17-daily"])
def test_no_optimum_is_below_pysrats(name):
    from benchmarks.peers import pysrat_fits

    data = srgm.load_dataset(name)
    for family, theirs in pysrat_fits(data).items():
        assert srgm.estimate(data, family).loglik > theirs.llf_ - 0.001, family


def test_profile_interval_ends_where_the_profile_has_fallen_by_the_chi_square_point(hourly, kim):
    point = srgm.estimate(hourly, "goel-okumoto")

    def profile(m):
        def loss(a):
            return -stats.poisson.logpmf(hourly.counts, m * np.diff(1 - np.exp(-a * hourly.edges))).sum()

        return -optimize.minimize_scalar(loss, bounds=(0.01, 1), options={"xatol": 1e-9}).fun

    for bound in point.intervals().loc["m", ["lower", "upper"]]:
        assert 2 * (point.loglik - profile(bound)) == close(stats.chi2.ppf(0.9, 1))
    assert srgm.estimate(kim, "goel-okumoto").intervals().loc["m", "upper"] == np.inf


def test_every_method_serves_every_model(hourly):
    for model in srgm.models()["name"]:
        data = suited(hourly, model)
        best = srgm.estimate(data, model)
        assert best.status != "failed", model
        for method in ("lse", "conditional-lse", "weighted-lse", "map"):
            point = srgm.estimate(data, model, method)
            assert point.status != "failed", (model, method)
            assert not point.loglik > best.loglik + 1e-3, (model, method)


def test_methods_that_do_not_apply_are_refused(kim):
    with pytest.raises(srgm.DataError, match="needs counts"):
        srgm.estimate(kim, "weibull", "conditional-lse")
    with pytest.raises(srgm.DataError, match="uses no priors"):
        srgm.estimate(kim, "weibull", "mle", priors={"a": srgm.Prior("HalfNormal", sigma=1)})


def test_reproduction_table(outside):
    table = srgm.reproduce(outside).set_index(["table", "row"])
    verdict = table["verdict"]
    assert verdict["Hou 1994, Tables 3 and 4", "goel-okumoto, MLE"] == "agrees"
    assert verdict["Hou 1994, Tables 3 and 4", "hgdm-exponential"] == "misprint"
    assert verdict["Kuo 2001, Table III", "C, rayleigh effort"] == "we find a better optimum"
    ours = table.loc["Kuo 2001, Table IV", "ours"].str.extract(r"m (.*), MSF (.*)").astype(float)
    reference = {
        "A": [(88.309, 5.882), (94.434, 6.718), (93.278, 7.374)],
        "B": [(99.783, 5.085), (96.523, 6.689), (102.291, 7.073)],
        "D": [(118.411, 5.123), (132.677, 7.079), (129.718, 7.152)],
    }
    for group, values in (reference | {"C": reference["B"]}).items():
        np.testing.assert_allclose(
            ours.loc[[f"{group}, {x} effort" for x in ("logistic", "weibull", "rayleigh")]], values, rtol=1e-3
        )
    np.testing.assert_allclose(
        ours.loc[["Goel-Okumoto", "delayed S", "HGDM"]], [(153.04, 22.901), (94.249, 6.949), (88.681, 3.311)], rtol=1e-3
    )
    assert set(verdict["Kuo 2001, Table IV"]) == {"differs"}
    assert set(verdict["Hou 1995, Section 6"]) == {"agrees"}
    assert set(verdict["Hou 1994, Tables 5 and 6"]) == {"data unavailable"}
    assert "862.6" in table.loc[("Kuo 2001, Table III", "B, logistic effort"), "reason"]
    assert "431.5" in table.loc[("Kim, Table 2", "γ 0.03, η 0.07"), "reason"]
    assert "does not hold" in table.loc["Kim, Figures 2 to 4", "reason"].item()
    from tests.helpers import ROOT

    page = (ROOT / "docs" / "papers.md").read_text(encoding="utf-8").splitlines()
    for (_, row), fields in table[table["ours"] != ""].iterrows():
        assert any(
            line.startswith(f"| {row} | {fields['printed']} |") and f"| {fields['verdict']} |" in line for line in page
        ), row
