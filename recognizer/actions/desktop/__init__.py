"""Sending input to the desktop and asking about its state, with modules for each platform.

`keyboard.Keyboard` holds the logic that all platforms share, and `pointer.Pointer` is its mouse. `x11`, `uinput`
(Wayland and consoles), `windows` and `macos` implement them. Those and the modules that watch a key or the focus import
their platform's libraries, so only `actions.keyboards` and `actions.focus` may choose among them.
"""
