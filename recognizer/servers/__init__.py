"""What other programs connect to: `cwr-listen`, the two protocols of `cwr serve`, and the page of `cwr ui`."""
