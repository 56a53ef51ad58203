"""Tools that show how well a profile works: a leave-one-out check of its takes, error rates, and plots."""
