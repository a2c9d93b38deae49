"""The fits that users hold: one model, an ensemble or pooled releases, and their saved form."""
