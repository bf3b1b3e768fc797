"""The stages of an unwrap, one file each. `pipeline.py` runs them."""
