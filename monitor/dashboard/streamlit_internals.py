"""All that the Python code knows of Streamlit's internals. static/streamlit.* has the browser's."""

from __future__ import annotations

from collections.abc import Mapping

from streamlit import config


def set_options(options: Mapping[str, object]) -> None:
    """For `streamlit run`, where `st.set_option` refuses all but a few."""
    for name, value in options.items():
        config.set_option(name, value)
