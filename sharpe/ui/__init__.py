"""The Streamlit app. It edits a `Settings` and shows what the library makes of it."""
