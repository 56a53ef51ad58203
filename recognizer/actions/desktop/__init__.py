"""The actions in `keys` and `mouse`, and the modules that reach the desktop on each platform.

`keyboard.Keyboard` holds the logic that all platforms share, and `pointer.Pointer` is its mouse. `x11`, `uinput`
(Wayland and consoles), `windows` and `macos` implement them. Those and the modules that watch a key or the focus import
their platform's libraries, so only `keyboards` and `focus` may choose among them.
"""
