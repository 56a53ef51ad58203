"""`cwr ui`: one local page to enroll, inspect and try a profile. It only carries calls to the rest of cwr."""
