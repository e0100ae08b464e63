"""The app, for `streamlit run app.py`."""

from sharpe.ui.main import main

main()
