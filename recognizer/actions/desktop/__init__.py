"""Sending input to the desktop, with one module for each platform.

`keyboard.Keyboard` holds the logic that all platforms share. `x11`, `uinput` (Wayland and consoles), `windows` and
`macos` each implement it, and import their platform's libraries, so only `actions.keyboards` may choose among them.
"""
