"""The paper's comparison: how many components, under the non-local prior and by the usual methods."""

import streamlit as st

from nlpmix_core.dashboard import background, widgets
from nlpmix_core.dashboard.page import no_result, page
from nlpmix_core.dashboard.sections import checks, comparison, comparison_controls
from nlpmix_core.dashboard.workspace import FIT

with page("Comparison") as workspace:
    analysis = workspace.analysis
    if not analysis:
        st.title("The paper's comparison", anchor=False)
        background.watch(workspace, FIT)
        raise no_result(workspace)
    result, stem = analysis.result, analysis.table.stem
    words, control = st.columns([3, 2], gap="medium")
    with words:
        st.subheader("The paper's comparison: how many components?", anchor=False)
        current = comparison.status(workspace, result)
    with control:
        comparison_controls.closeness(workspace, analysis)
    if current:
        comparison.first_screen(workspace, result, stem)
        comparison.explanation(workspace, result)
    else:
        comparison.while_refitting(workspace)
    with widgets.folded("Settings of the comparison") as is_open:
        if is_open:
            comparison_controls.settings(workspace)
    if current:
        with widgets.folded("A methods paragraph for this comparison") as is_open:
            if is_open:
                comparison.paragraph(result)
        with widgets.folded("Every model") as is_open:
            if is_open:
                comparison.every_model(result, stem)
        with widgets.folded("The sampler's diagnostics") as is_open:
            if is_open:
                checks.precision(result)
        with widgets.folded("Other estimators, and overfitted mixtures") as is_open:
            if is_open:
                checks.other_estimators(workspace, analysis)
                checks.too_many_components(workspace, analysis)
