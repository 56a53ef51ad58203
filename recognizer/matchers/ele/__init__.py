"""Smith, Denenberg, Slack, Tan and Wohlford, "Application of a sequential pattern learning system to connected speech
recognition": the learning element.

It departs from the paper in that it also learns perturbed copies of the takes, and has a wildcard. Lessons from use are
stored as takes, so only the experiments use its unlearning. All but `matcher` and `learning` know only arrays.
"""
