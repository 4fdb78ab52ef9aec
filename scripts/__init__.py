"""Scripts that make what the package ships. Run each as `python -m scripts.NAME`."""
