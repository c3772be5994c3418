"""What the dashboard takes back from Streamlit's private parts."""

import gc

from streamlit.testing.v1 import AppTest


def page(forget):
    import weakref

    import streamlit as st

    from nlpmix_core.dashboard import memory

    if forget:
        memory.forget_old_widgets()
    table = set()  # anything that a weak reference can follow
    held = st.session_state.setdefault("held", [])
    held.append(weakref.ref(table))
    st.button("Use it", key=f"table {len(held)}", on_click=len, args=(table,))


def tables_alive(forget):
    app = AppTest.from_function(page, args=(forget,))
    for _ in range(6):
        app.run()
    gc.collect()
    return sum(table() is not None for table in app.session_state["held"])


def test_the_tables_of_widgets_that_are_gone_are_let_go():
    assert tables_alive(forget=True) <= 2
    assert tables_alive(forget=False) == 6, "Streamlit now lets them go itself, so forget_old_widgets can be removed."
