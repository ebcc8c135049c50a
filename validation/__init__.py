"""The papers' printed figures beside fairfield's. `make validation` writes docs/validation.md."""
