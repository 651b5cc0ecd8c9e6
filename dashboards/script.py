"""What Streamlit runs for each view. It does so outside any package, so the app is reached by name."""

from importlib import import_module

if __name__ == "__main__":
    import_module("vnbgeo.dashboards.app").show()
