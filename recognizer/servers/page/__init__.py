"""`cwr ui`: one local page on which to enroll, inspect and try a profile.

The server owns all state. A browser tab sends requests and audio over one WebSocket, and draws the `PageState` that the
server pushes back. It even opens its microphone only while that state says so.

- `state` defines what the page shows, and `controller` turns each request into a change of it.
- `sessions` owns the microphone, which `recording` and `listening` use.
- `profile_service` follows the profile on disk, `engines` builds its templates, and `history` keeps what to undo.
- `review` follows the journal, and `lessons` tries what can be learnt from that or from a line before it is kept.
- `routes` and `access` are the HTTP server.
"""
