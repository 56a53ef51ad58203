"""The learning element of Smith, Denenberg, Slack, Tan and Wohlford, "Application of a sequential pattern learning
system to connected speech recognition". It is a discrete n-gram recognizer with a segmental Viterbi search.

The code keeps the paper's terms. An *object* is the vector-quantized symbol of a frame. A *state* is a word, silence or
a sound to ignore, and spans a run of objects. The *input probability* is the acoustic model, P(objects | state), and
the *predict probability* is the language and duration model. A *son* is a child in the tree of n-grams.

It departs from the paper in that it also learns perturbed copies of the takes, and has a wildcard. Lessons from use are
stored as takes, so only scripts/bench/ele.py uses its unlearning. Only `matcher` and `learning` know of profiles.
"""
