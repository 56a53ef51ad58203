"""The long-running listener behind `cwr-listen`: all that has a thread, a device or a socket in it.

A `sources.Source` yields audio, the `pipeline` turns it into events, and the `listener` hands those to the `console`,
to the clients of the `event_server` and to the actions. `file_pool` does the same for many files at once.
`push_to_talk` marks in a source where a key is held, and `notifications` shows events on the desktop.
"""
