"""A test's default summary is short, starts with its answer, and has no names from the code."""

import re

import pytest
from helpers import CLASSES, ESTIMATORS

import panelcoint_sm as pc
from panelcoint_sm.base.summary.names import the_statistics


@pytest.mark.parametrize("test", [cls for cls in CLASSES if cls not in ESTIMATORS])
def test_it_fits_on_a_screen_and_hides_no_caution(test):
    data = pc.datasets.load_ppp().set_axis(["s", "p", "q"], axis=1)
    result = test("q" if test.one_variable else "s ~ p", data).fit("bootstrap", reps=19)
    text = result.summary().as_text()
    assert text.splitlines()[3].startswith("Conclusion:")
    assert len(text.splitlines()) <= 40
    squeezed = "".join(text.split())
    assert all("".join(note.split()) in squeezed for note in [*result.notes, result.conclusion])
    assert "nan" not in text.lower()
    assert "_" not in result.conclusion
    assert "Alternative:" in result.summary(details=True).as_text()


def test_both_pvalues_are_shown_and_a_difference_is_explained():
    result = pc.ImPesaranShinTest("log_real_rate", pc.datasets.load_ppp()).fit(reps=39)
    text = " ".join(result.summary().as_text().split())
    critical = result.critical_values["5%"].iloc[0]
    assert f"{result.stat:.3f} < {critical:.3f} {result.pvalue:.3f} <0.001" in text
    assert re.search("For the W-t-bar statistic, .* approximations for very long panels", text)


def test_statistics_have_the_names_of_the_literature():
    assert the_statistics(["group_adf"]) == "the group ADF statistic"
    assert the_statistics(["cd_star", "Ga", "sup_f_2"]) == "the CD*, Ga and sup F 2 statistics"
