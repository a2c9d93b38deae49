"""A target on several modules, or on successive releases."""

import numpy as np
import pandas as pd
import pytest

import bayes_srgm as srgm

pytestmark = pytest.mark.filterwarnings("ignore::bayes_srgm.FitWarning")


MODULES = {
    name: srgm.simulate("goel-okumoto", {"m": 150, "a": 0.1}, 20 + seed, seed=seed)
    for seed, name in enumerate(["core", "web", "api", "db"])
}


def test_a_target_on_modules_is_on_their_sum(command, tmp_path):
    pooled, target = srgm.fit_releases(MODULES, "goel-okumoto", seed=1), {"residual": 50, "lifetime": 26}
    assert all(one.decide(**target).ship for one in pooled.fits.values())
    whole = sum(one.residual_faults(lifetime=26) for one in pooled.fits.values())
    decision = pooled.decide(**target)
    assert (decision.ship, decision.table["chance"][0]) == (False, (whole <= 50).mean())
    assert "the target is on the sum of all 4" in decision.terms[0]
    chances = np.prod([one.reliability(0.1) for one in pooled.fits.values()], axis=0)
    assert pooled.decide(reliability=0.5, mission=0.1, confidence=0.5).table["chance"][0] == np.mean(chances >= 0.5)

    table = pd.concat({name: data.to_frame()[["time", "faults"]] for name, data in MODULES.items()}, names=["module"])
    table.reset_index("module").to_csv(path := tmp_path / "modules.csv", index=False)
    flags = ["analyze", path, "--by", "module", "--model", "goel-okumoto", "--residual", 50, "--lifetime", 26, "--gate"]
    assert "Ship now" not in command(*flags, "--report", tmp_path / "r.html", status=3)
    assert "on the sum of all 4" in (tmp_path / "r.html").read_text(encoding="utf-8")
    assert command(*flags, "--successive", "--json")["decision"]["judged"] == ["db"]


def test_a_target_on_successive_releases_is_on_the_latest():
    pooled = srgm.fit_releases(dict(zip(["1.10", "1.9", "1.2", "1.0"], MODULES.values(), strict=True)), seed=1)
    decision = pooled.decide(residual=50)
    assert "the target is on the latest, 1.10, alone" in decision.terms[0]
    assert decision.table.equals(pooled.fits["1.10"].decide(residual=50).table)
    assert "on the sum" in pooled.decide(residual=50, successive=False).terms[0]
