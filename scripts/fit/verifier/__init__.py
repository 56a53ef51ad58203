"""The steps that fit the verifier's confidence model.

Held-out speakers play users (`users`), who enroll some words and say others (`episodes`) in simulated acoustic
conditions (`simulate`). The real decoder is run on those sessions, each of its hypotheses is labelled right or wrong
(`collect`), and the two networks are fitted to the labels (`train`).
"""
