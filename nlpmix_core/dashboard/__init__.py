"""Session state, background jobs and widgets: the only code in the package that uses Streamlit."""
