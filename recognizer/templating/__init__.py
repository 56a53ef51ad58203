"""From takes to templates, after Mermelstein, "Recognition of monosyllabic words in continuous sentences using
composite word templates" (1978).

His warp, composite and vowel preselection are here as he gives them. By default a composite is made by iterated
averaging along a free warp instead; scripts/bench/accuracy.py compares the two.
"""
