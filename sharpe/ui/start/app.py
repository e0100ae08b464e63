"""What `sharpe app` runs. It has a folder to itself because Streamlit puts that on sys.path."""

from sharpe.ui.main import main

if __name__ == "__main__":
    main()
