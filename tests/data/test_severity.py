"""The order of the classes of severity."""

import numpy as np
import pandas as pd
import pytest

import bayes_srgm as srgm

pytestmark = pytest.mark.filterwarnings("ignore::bayes_srgm.FitWarning")


@pytest.mark.parametrize(
    ("classes", "asked", "counted"),
    [
        (["Blocker", "Critical", "Major", "Minor", "Trivial"], "Critical+", 2),
        (["Highest", "High", "Medium", "Low", "Lowest"], "high or worse", 2),
        (["Immediate", "Urgent", "High", "Normal", "Low"], "High+", 3),
        (["block", "crash", "major", "minor", "tweak", "feature"], "major+", 3),
        (["1 - Critical", "2 - High", "3 - Medium", "4 - Low"], "2 - High+", 2),
        (["P0", "P1", "P3"], "P2+", 2),
        (["Blocker", "Major", "No priority"], "Critical+", 1),
    ],
)
def test_a_class_or_worse_follows_each_trackers_order(classes, asked, counted):
    rows = np.repeat(classes, 2 ** np.arange(len(classes)))
    data = srgm.read(pd.DataFrame({"Type": "Bug", "Priority": rows, "Created": "2025-01-06"}))
    assert data.of_severity(asked).total == 2**counted - 1


def test_an_order_that_is_not_known_is_refused():
    data = srgm.read(pd.DataFrame({"Type": "Bug", "Priority": ["Critical", "Spicy"], "Created": "2025-01-06"}))
    with pytest.raises(srgm.DataError, match="not known how severe 'Spicy' is"):
        data.of_severity("Critical+")
