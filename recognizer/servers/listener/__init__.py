"""The daemon behind `cwr-listen`.

The `pipeline` runs the live recognizer on threads, and the `listener` hands its events to the `console`, to the clients
of the `event_server`, to the desktop's `notifications` and to the actions. `file_pool` recognizes many files at once.
"""
