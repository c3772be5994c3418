"""Which populations changed, and by how much? From the upload, by pointing and clicking."""

import re
import zipfile

import pandas as pd
import pytest

from tests.fcs_files import stained_experiment

pytestmark = pytest.mark.slow


def test_the_example_card_answers_on_results(new_tab, tmp_path):
    tab = new_tab().click("An experiment").sees("Cluster 2 rises from 6% to 53% with TGFb")
    tab.click("See the shares by condition").sees("Shares add up to 100%").sees("analysis of variance")
    tab.pick("Reference", "TGFb+SB").sees("Cluster 2 rises from 17% to 53% with TGFb")
    sheets = pd.read_excel(tab.download("Shares and tests", tmp_path), sheet_name=None, engine="calamine")
    assert len(sheets["Shares"]) == len(sheets["Design"]) == 9
    assert tab.page.get_by_role("slider").input_value() == "3"  # as on Results, which has the same widget
    assert "Cluster 4" not in tab.text
    tab.slide("Number of clusters", 1).sees("Cluster 4")


def test_a_cytometrist_with_paired_files_gets_a_result_a_figure_and_a_paragraph(new_tab, tmp_path):
    tab = new_tab().upload(stained_experiment(tmp_path / "files"))
    tab.sees("8 samples, compared by “condition”: control (4) and treated (4); paired by “donor”")
    tab.fill("From", 60_000).click("Keep this range").sees("Gate 1 keeps")
    assert "3 distinct clusters" in tab.click("Find the clusters").answer()
    assert all(words in tab.text for words in ("events from 8 samples", "paired t tests", "(4 pairs, adjusted p"))
    with zipfile.ZipFile(tab.download("Labelled events of every file", tmp_path)) as package:
        assert len(package.namelist()) == 16
    later = new_tab().upload(tab.download("Save the analysis", tmp_path))
    later.click("See the shares by condition").sees("Thin lines join the samples of one donor")
    assert re.search(r"CD8\+[^.]* rises from (19|20|21)% to 4[3-7]% with treated", later.text)
    assert b"treated" in later.download_figure("SVG", tmp_path).read_bytes()
    later.pick("Pair by", "Nothing").sees("Student's t tests")


def test_doses_go_from_upload_to_shares_by_dose(new_tab, shared):
    tab = (
        new_tab()
        .upload(sorted((shared / "experiments" / "doses").iterdir()))
        .sees("32 samples, compared by “OVA_Conc”")
    )
    tab.click("Find the clusters").answer()
    tab.click("See the shares by condition").sees("Each dot is one sample")
    tab.sees("with OVA_Conc 0.5").sees("analysis of variance").pick("Compare by", "Treatment").sees("Stim-B")
