"""The learning element of Smith, Denenberg, Slack, Tan and Wohlford. It knows arrays, not audio, files or names."""
