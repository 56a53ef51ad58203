"""Makes the fitted files in templates/ from the training corpora. docs/training.md describes the method.

`config` holds the settings and `pipeline` lists the steps, which live in `data`, `encoder`, `verifier` and the two
`evaluate` modules. `runner` runs those that are out of date, in a work folder, and `export` alone copies files out of
it. `check` does all of that in miniature.
"""
