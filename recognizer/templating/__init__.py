"""Builds a speaker's word templates from their recordings, after Mermelstein, "Recognition of monosyllabic words in
continuous sentences using composite word templates" (1978).

A *take* is one recording, of a word or a phrase. A *token* is the frame vectors of one utterance of a word within a
take. A *template*, or *composite*, is the time-aligned average of some of a word's tokens. `model.TemplateModel` is
what the rest of cwr uses, and `build.build_templates` runs the steps in order.

Mermelstein's DTW, composite and vowel preselection are here as he gives them. By default a composite is made by DTW
barycentre averaging instead; scripts/bench/accuracy.py compares the two.
"""
